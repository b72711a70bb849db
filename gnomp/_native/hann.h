// Amplitudes through Hann windows. The twin is `amplitudes_at` in gnomp/_frame/hann.py.
#pragma once

#include "elementary.h"
#include "residual.h"

// For each bin of the main lobe, the window's response, turned so that the phase is that of the middle.
struct MainLobe {
  static constexpr int BINS = 4;
  Index bins[BINS];
  Complex<double> factors[BINS];

  MainLobe(double position, Index size) {
    for (int k = 0; k < BINS; k++) {
      const double bin = __builtin_floor(position) - 1 + k, d = bin - position;
      const double response = size > 1 ? sinc(d) + (sinc(d - 1) + sinc(d + 1)) / 2 : 1. / BINS;
      bins[k] = nearest_cell(bin, size);
      factors[k] = phasor(bin * double(size - 1) / double(2 * size)).scaled(response / double(size));
    }
  }
};

// cell(channel, loop, bin) reads the spectra.
template <class Cell>
void read_amplitudes(const Residual& residual, const double* position, Complex<double>* amplitudes,
                     Cell cell) {
  const MainLobe slow(position[0], residual.loops()), fast(position[1], residual.samples());
  for (Index channel = 0; channel < residual.channels(); channel++) {
    amplitudes[channel] = {};
    for (int i = 0; i < MainLobe::BINS; i++) {
      Complex<double> along = {};
      for (int j = 0; j < MainLobe::BINS; j++)
        along = along + fast.factors[j] * cell(channel, slow.bins[i], fast.bins[j]);
      amplitudes[channel] = amplitudes[channel] + along * slow.factors[i];
    }
  }
}

inline void read_amplitudes(const Residual& residual, const double* position, Complex<double>* amplitudes) {
  read_amplitudes(residual, position, amplitudes,
                  [&](Index channel, Index loop, Index bin) { return residual.cell(channel, loop, bin); });
}
