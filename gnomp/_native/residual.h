// What a model leaves of the data, and its range-Doppler map. The twin is gnomp/_frame/residual.py.
#pragma once

#include "array.h"

struct Residual {
  Array<float> values, weights;
  Array<double> precision;
  Array<float> spectra, power, floor;
  Array<double> peaks;

  Index channels() const { return values.shape[0]; }
  Index loops() const { return values.shape[1]; }
  Index samples() const { return values.shape[2]; }
  Index width() const { return values.row_size(); }

  // That turns a channel's |spectrum|² into Σ precision·|x|².
  float power_scale(Index channel) const { return float(precision[channel] / square(double(power.size()))); }

  Complex<double> cell(Index channel, Index loop, Index bin) const {
    const float* pair = spectra.at(channel, wrapped(loop, loops())) + 2 * wrapped(bin, samples());
    return {pair[0], pair[1]};
  }
};

// Tables whose first rows are in use. The twin is in gnomp/_frame/atoms.py.
struct Lines {
  Array<double> phases, amplitudes, statistics;
  Array<const double> delays;
  Array<const int64_t> slots;

  Index used(Index count) const { return clamp<Index>(count, 0, statistics.size()); }
  Index slot(Index channel) const { return wrapped(slots[channel], delays.size()); }
  Complex<double>* amplitude(Index line) const { return complex_row(amplitudes, line); }
};

// power += weight · |pairs|²
INLINE void add_power(const float* pairs, Index bins, float weight, float* power) {
  for (Index n = 0; n < bins; n += LANES) {
    const Index left = 2 * (bins - n), beyond = min<Index>(LANES, left);
    const Floats a = square(load(pairs + 2 * n, left)),
                 b = square(load(pairs + 2 * n + beyond, left - beyond));
    store(power + n, load(power + n, bins - n) + (evens(a, b) + odds(a, b)) * weight, bins - n);
  }
}
