// Start a frame's chirps from the frame's own fit. The twin is gnomp/_chirp/start.py.
#include "chirp_fit.h"
#include "fft.h"
#include "tuning.h"

namespace {

struct Restored {
  Array<const float> moving, still;
};

// Lane i of the result is the sum of vector i.
INLINE Floats sums_of(Floats (&vectors)[LANES]) {
#pragma GCC unroll 4
  for (int count = LANES / 2; count; count /= 2) {
#pragma GCC unroll 8
    for (int i = 0; i < count; i++)
      vectors[i] = evens(vectors[2 * i], vectors[2 * i + 1]) + odds(vectors[2 * i], vectors[2 * i + 1]);
  }
  return vectors[0];
}

// Σ conj(atom)·signal for each of LANES signals.
INLINE Phasors correlate_lanes(const Floats* atom, const Floats* signals, Index vectors) {
  constexpr int TOGETHER = 4;
  Floats real[LANES], imag[LANES];
  for (int first = 0; first < LANES; first += TOGETHER) {
    Phasors totals[TOGETHER] = {};
    for (Index v = 0; v < vectors; v++) {
      const Phasors parts = {atom[v], swap_pairs(atom[v]) * pairs(-1, 1)};
#pragma GCC unroll 4
      for (int i = 0; i < TOGETHER; i++) totals[i] = totals[i] + parts.scaled(signals[v * LANES + first + i]);
    }
    for (int i = 0; i < TOGETHER; i++) real[first + i] = totals[i].re, imag[first + i] = totals[i].im;
  }
  return {sums_of(real), sums_of(imag)};
}

// The atoms that all chirps share, and least squares on them for LANES chirps at a time.
class Projection {
 public:
  Projection(const Restored& given, Index most)
      : restored(given),
        samples(given.moving.shape[2]),
        vectors(vectors_for(2 * samples)),
        capacity(most),
        atoms(most * vectors),
        signals(vectors * LANES),
        inverse(most * most),
        column(most),
        products(most) {}

  // The inverse of the Gram matrix grows by a row and a column.
  void add(double bins) {
    const uint32_t half_step = phase_of(bins / double(2 * samples));
    Floats* atom = atoms + count * vectors;
    for (Index v = 0; v < vectors; v++) {
      atom[v] = only(first_lanes(2 * samples - v * LANES),
                     sine(pair_phases(half_step, samples) + half_step * uint32_t(v * LANES)));
    }
    Scratch<double> overlaps(count);
    for (Index m = 0; m < count; m++) {
      Floats total = {};
      for (Index v = 0; v < vectors; v++) total += atom[v] * atoms[m * vectors + v];
      overlaps[m] = double(sum(total)) / double(samples);
    }
    double own = 1 + double(START_RIDGE);
    for (Index k = 0; k < count; k++) {
      column[k] = 0;
      for (Index m = 0; m < count; m++) column[k] += inverse[k * capacity + m] * overlaps[m];
      own -= column[k] * overlaps[k];
    }
    column[count] = -1;
    for (Index k = 0; k <= count; k++) {
      for (Index m = 0; m <= count; m++) {
        double& entry = inverse[k * capacity + m];
        entry = (max(k, m) < count ? entry : 0) + column[k] * column[m] / max<double>(own, START_RIDGE);
      }
    }
    count++;
  }

  // row(lane) names each lane's chirp, or is negative for zeros. Returns the mean power that is left of each.
  template <class Row>
  Floats fit(Row row, Phasors* amplitudes) {
    const Index channels = restored.moving.shape[0];
    Floats energies[LANES];
    for (int lane = 0; lane < LANES; lane++) {
      const Index size = row(lane) < 0 ? 0 : 2 * samples,
                  at = wrapped(row(lane), channels * restored.moving.shape[1]);
      const float *moving = restored.moving.at(at % channels, at / channels),
                  *still = restored.still.at(at % channels);
      Floats energy = {}, *signal = signals + lane;
      for (Index v = 0, i = 0, end = vectors; v < end; v++, i += LANES) {
        energy += square(signal[v * LANES] =
                             load(moving + min(i, size), size - i) + load(still + min(i, size), size - i));
      }
      energies[lane] = energy;
    }
    const Floats whole = sums_of(energies) / float(samples);
    Floats left = whole;
    for (Index k = 0; k < count; k++)
      products[k] = correlate_lanes(atoms + k * vectors, signals, vectors).scaled(1 / float(samples));
    for (Index k = 0; k < count; k++) {
      Phasors x = {};
      for (Index m = 0; m < count; m++) x = x + products[m].scaled(float(inverse[k * capacity + m]));
      amplitudes[k] = x, left -= x.dot(products[k]);
    }
    // Beside an echo far above the noise, that difference of powers cancels.
    return any(left < 1e-3f * whole) ? power_of_residual(amplitudes) : left;
  }

 private:
  Floats power_of_residual(const Phasors* amplitudes) const {
    Scratch<Phasors> residual(samples);
    to_lanes(samples, residual, [&](int lane, Index v) { return signals[v * LANES + lane]; });
    Floats total = {};
    for (Index n = 0; n < samples; n++) {
      Phasors value = residual[n];
      for (Index k = 0; k < count; k++)
        value = value - amplitudes[k] * reinterpret_cast<const Complex<float>*>(atoms + k * vectors)[n];
      total += value.power();
    }
    return total / float(samples);
  }

  Index count = 0;
  const Restored& restored;
  const Index samples, vectors, capacity;
  Scratch<Floats> atoms, signals;
  Scratch<double> inverse, column;
  Scratch<Phasors> products;
};

}  // namespace

STEP start_chirps(const Restored& restored, const Array<const int64_t>& rows,
                  const Array<const int64_t>& places, const Array<const double>& frequencies,
                  double noise_var, double added_var, double level, Index is_relative, const Fit& fit) {
  const Index samples = restored.moving.shape[2], total = places.size(), blocks = vectors_for(total);
  const Index count = min(frequencies.size(), fit.most());
  const auto place = [&](Index i) { return wrapped(places[i], rows.size()); };
  Projection projection(restored, count);
  for (Index k = 0; k < count; k++) projection.add(frequencies[k]);
  Scratch<Phasors> amplitudes(blocks * count);
  double left = 0, variance = 0;
  for (Index block = 0; block < blocks; block++) {
    const auto row = [&](int lane) {
      return block * LANES + lane < total ? rows[place(block * LANES + lane)] : -1;
    };
    left += double(sum(projection.fit(row, amplitudes + block * count))) / double(total);
  }
  for (int round = 0; round < VARIANCE_ROUNDS; round++) {
    Floats weak = {}, passing = {};
    for (Index block = 0; block < blocks; block++) {
      for (Index k = 0; k < count; k++) {
        const Floats power = amplitudes[block * count + k].power();
        const Mask passes = (power >= float(level * variance)) & first_lanes(total - block * LANES);
        weak += only(~passes, power), passing += only(passes, all(1));
      }
    }
    const double whole =
        (left + double(sum(weak)) / double(total)) / (1 - double(sum(passing)) / double(total * samples));
    variance = max(max(whole - added_var, min(whole, noise_var)), square(double(SMALLEST)));
  }
  const double scale = is_relative ? 1 / __builtin_sqrt(variance) : 1;
  for (Index i = 0; i < total; i++) {
    fit.counts[place(i)] = 0;
    for (Index k = 0; k < count; k++) {
      const Phasors& lanes = amplitudes[i / LANES * count + k];
      const Complex<double> x = {lanes.re[i % LANES], lanes.im[i % LANES]};
      fit.append(place(i), frequencies[k], x.scaled(x.power() > START_SHARE * level * variance ? scale : 0));
    }
  }
  return variance;
}
