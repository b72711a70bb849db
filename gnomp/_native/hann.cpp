// The Hann-windowed map and its peaks. The twins are in gnomp/_frame/hann.py.
#include "hann.h"

#include "peaks.h"
#include "tuning.h"

namespace {

constexpr int SLOW_ROWS = 9;  // about zero Doppler: all that the rows beside the static clutter are made from

// A Hann window turns a spectrum into here - (before + after) / 2.
INLINE void apply_hann(const float* before, const float* here, const float* after, float share, Index width,
                       float* to) {
  for (Index i = 0; i < width; i += LANES) {
    const Index left = width - i;
    store(to + i, load(here + i, left) - share * (load(before + i, left) + load(after + i, left)), left);
  }
}

// For the Dopplers dopplers(0) to dopplers(count - 1). row(channel, doppler) points into the spectra.
template <class Dopplers, class Row>
void write_windowed(const Residual& residual, Index count, Dopplers dopplers, Row row, float* power) {
  const Index bins = residual.samples(), width = residual.width();
  Scratch<float> padded(2 * (width + 2 * LANES)), windowed(width);
  for (Index i = 0; i < count * bins; i++) power[i] = 0;
  for (Index channel = 0; channel < residual.channels(); channel++) {
    // A row is read a turn after it was written, since reading across fresh stores stalls.
    const auto middle = [&](Index k) { return padded + k % 2 * (width + 2 * LANES) + LANES; };
    for (Index k = 0; k <= count; k++) {
      if (k < count) {
        const Index doppler = dopplers(k);
        float* values = middle(k);
        apply_hann(row(channel, doppler - 1), row(channel, doppler), row(channel, doppler + 1),
                   residual.loops() > 1 ? 0.5f : 0, width, values);
        for (Index i = 0; i < 2; i++) values[i - 2] = values[width + i - 2], values[width + i] = values[i];
      }
      if (k) {
        apply_hann(middle(k - 1) - 2, middle(k - 1), middle(k - 1) + 2, 0.5f, width, windowed);
        add_power(windowed, bins, residual.power_scale(channel), power + (k - 1) * bins);
      }
    }
  }
}

// Doppler and range between bins, and height. The interpolation is exact for a lone line.
void place_peak(const Map& map, Index loop, Index bin, float floor, double* peak) {
  const auto size = [&](int down, int right) {
    return __builtin_sqrt(max(double(map(loop + down, bin + right)) - double(floor), 0.0));
  };
  const auto offset = [&](double before, double after) {
    return clamp(2 * (after - before) / (before + 2 * size(0, 0) + after + 1e-30), -0.5, 0.5);
  };
  const double doppler = double(loop) + offset(size(-1, 0), size(1, 0));
  peak[0] = doppler > double(map.loops) / 2 ? doppler - double(map.loops) : doppler;
  peak[1] = double(bin) + offset(size(0, -1), size(0, 1)), peak[2] = map(loop, bin);
}

Index add_slow_peaks(const Residual& residual, float threshold, const Array<double>& amplitudes,
                     const Index held) {
  const Index loops = residual.loops(), bins = residual.samples(), width = residual.width();
  Scratch<float> cancelled(residual.channels() * width), power(SLOW_ROWS * bins);
  for (Index channel = 0; channel < residual.channels(); channel++) {
    const float *after = residual.spectra.at(channel, 1), *before = residual.spectra.at(channel, loops - 1);
    for (Index i = 0; i < width; i++) cancelled[channel * width + i] = (after[i] + before[i]) / 2;
  }
  const auto row = [&](Index channel, Index doppler) -> const float* {
    return doppler ? residual.spectra.at(channel, wrapped(doppler, loops)) : cancelled + channel * width;
  };
  write_windowed(
      residual, SLOW_ROWS, [](Index k) { return k > SLOW_ROWS / 2 ? k - SLOW_ROWS : k; }, row, power);

  const Map map = {power, SLOW_ROWS, bins};
  Index count = held;
  map.for_each_peak(residual.floor.data, threshold, [&](Index loop, Index bin) {
    if (count == residual.peaks.shape[0]) return;
    double* peak = residual.peaks.at(count);
    place_peak(map, loop, bin, residual.floor[bin], peak);
    const Index doppler = nearest_cell(peak[0], SLOW_ROWS), speed = min(doppler, SLOW_ROWS - doppler),
                column = nearest_cell(peak[1], bins);
    if (speed == 1) peak[2] -= double(DRIFT_BALANCE * map(-doppler, column));
    if (speed > 2 || !(peak[2] > double(residual.floor[column] * threshold))) return;
    for (Index k = 0; k < held; k++) {
      const double* other = residual.peaks.at(k);
      if (__builtin_fabs(other[0]) >= SLOWEST_BINS && distance(peak, other, loops, bins) <= SAME_PEAK_BINS)
        return;
    }
    read_amplitudes(residual, peak, complex_row(amplitudes, count++), [&](Index channel, Index at, Index n) {
      return Complex<double>{row(channel, at)[2 * n], row(channel, at)[2 * n + 1]};
    });
  });
  return count;
}

}  // namespace

STEP write_hann_power(const Residual& residual) {
  const auto row = [&](Index channel, Index doppler) {
    return residual.spectra.at(channel, wrapped(doppler, residual.loops()));
  };
  write_windowed(residual, residual.loops(), [](Index k) { return k; }, row, residual.power.data);
  return 0;
}

STEP read_peaks(const Residual& residual, double threshold, const Array<double>& amplitudes) {
  const Map map = {residual.power.data, residual.loops(), residual.samples()};
  Index count = 0;
  map.for_each_peak(residual.floor.data, float(threshold), [&](Index loop, Index bin) {
    if (count == residual.peaks.shape[0]) return;
    place_peak(map, loop, bin, residual.floor[bin], residual.peaks.at(count));
    read_amplitudes(residual, residual.peaks.at(count), complex_row(amplitudes, count));
    count++;
  });
  return double(map.loops < SLOW_ROWS - 1 ? count
                                          : add_slow_peaks(residual, float(threshold), amplitudes, count));
}
