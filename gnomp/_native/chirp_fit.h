// The lines of many rows. The twin is `Fit` in gnomp/_chirp/round.py.
#pragma once

#include "array.h"

struct Fit {
  Array<int64_t> counts;
  Array<double> frequencies, amplitudes;
  Array<const double> deviations;

  Index most() const { return frequencies.shape[1]; }
  Index count(Index row) const { return clamp<Index>(counts[row], 0, most()); }
  void append(Index row, double bins, Complex<double> amplitude) const {
    const Index k = counts[row]++;
    frequencies.at(row)[k] = bins, amplitudes.at(row, k)[0] = amplitude.re,
    amplitudes.at(row, k)[1] = amplitude.im;
  }
};
