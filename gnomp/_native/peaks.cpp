// The noise floor of a map, and the lines at its peaks. The twins are in gnomp/_frame/peaks.py and dense.py.
#include "peaks.h"

#include "elementary.h"
#include "residual.h"
#include "tuning.h"

namespace {

// The cell beside a peak in which a lone line shows most, and the share δ / (1 - δ) of its amplitude there.
struct Neighbour {
  int side;
  double share;
  Complex<double> factor;  // that brings the cell into phase

  // at(channel, step) reads along one axis, and `turn` is exp(-πj / its length).
  template <class At>
  Neighbour(Index channels, Index size, Complex<double> turn, At at) {
    double own = 1e-30, ahead = 0, behind = 0;
    for (Index channel = 0; channel < channels; channel++) {
      const Complex<double> here = at(channel, 0);
      own += here.power(), ahead -= here.dot(at(channel, 1) * turn),
          behind -= here.dot(at(channel, -1) * turn.conj());
    }
    side = ahead > behind ? 1 : -1;
    share = size > 1 ? clamp(max(ahead, behind) / own, 0.0, 1.0) : 0;
    factor = (side > 0 ? turn : turn.conj()).scaled(-share);
  }
  double offset() const { return side * share / (1 + share); }
};

int by_falling_statistic(const void* one, const void* other) {
  const double a = static_cast<const double*>(one)[2], b = static_cast<const double*>(other)[2];
  return (a < b) - (a > b);
}

}  // namespace

STEP write_floor(const Residual& residual, Index skipped, Index channels, double cap, double start,
                 const Array<double>& summary) {
  const Array<float>&power = residual.power, &floor = residual.floor;
  const Index bins = residual.samples(), first = clamp<Index>(skipped, 0, residual.loops() / 2);
  const Index loops = residual.loops() + 1 - first - max<Index>(first, 1);
  const Index half = min(max<Index>(FLOOR_DEGREES / (4 * max<Index>(channels, 1) * loops), 2), bins / 2 - 1);
  Scratch<float> columns(bins);
  for (Index n = 0; n < bins; n++) floor[n] = float(start);
  for (int round = 0; round < FLOOR_ROUNDS; round++) {
    for (Index n = 0; n < bins; n += LANES) {
      const Floats highest = load(floor.data + n, bins - n) * float(cap);
      Floats total = {};
      for (Index loop = 0; loop < loops; loop++)
        total += min(load(power.at(first + loop) + n, bins - n), highest);
      store(columns + n, total, bins - n);
    }
    double window = 0, change = 0;
    for (Index m = -half; m < half; m++) window += double(columns[wrapped(m, bins)]);
    for (Index n = 0; n < bins; n++) {
      window += double(columns[wrapped(n + half, bins)]);
      const double level = max(window / double((2 * half + 1) * loops), 1e-30), before = floor[n];
      window -= double(columns[wrapped(n - half, bins)]);
      change = max(change, max(level, before) / min(level, before)), floor[n] = float(level);
    }
    if (change < 1 + FLOOR_TOLERANCE) break;
  }
  Floats total = {};
  for (Index i = 0; i < power.size(); i += LANES) total += load(power.data + i, power.size() - i);
  double least = floor[0], mean = 0, greatest = 0;
  for (Index n = 0; n < bins; n++)
    least = min<double>(least, floor[n]), greatest = max<double>(greatest, floor[n]), mean += floor[n];
  summary[0] = least, summary[1] = mean / double(bins), summary[2] = greatest, summary[3] = sum(total);
  return 0;
}

STEP find_candidates(const Residual& residual, double factor, double least, const Lines& lines, Index held) {
  const Map map = {residual.power.data, residual.loops(), residual.samples()};
  const auto spectra = [&](Index channel, Index loop, Index bin) {
    return residual.cell(channel, loop, bin);
  };
  const Array<double>&precision = residual.precision, &found = residual.peaks;
  const Index channels = residual.channels();
  Scratch<float> levels(map.bins);
  for (Index n = 0; n < map.bins; n++)
    levels[n] = max(factor != 0 ? residual.floor[n] * float(factor) : 0, float(least));
  const Complex<double> slow_turn = phasor(-0.5 / double(map.loops)),
                        fast_turn = phasor(-0.5 / double(map.bins));
  Index count = 0;
  map.for_each_peak(levels, SCREEN, [&](Index loop, Index bin) {
    const Neighbour slow(channels, map.loops, slow_turn,
                         [&](Index c, int step) { return spectra(c, loop + step, bin); });
    const Neighbour fast(channels, map.bins, fast_turn,
                         [&](Index c, int step) { return spectra(c, loop, bin + step); });
    double statistic = 0;
    for (Index c = 0; c < channels; c++) {
      const auto along = [&](Index row) {
        return spectra(c, row, bin) + spectra(c, row, bin + fast.side) * fast.factor;
      };
      statistic += precision[c] * (along(loop) + along(loop + slow.side) * slow.factor).power();
    }
    statistic /= (1 + square(slow.share)) * (1 + square(fast.share)) * square(double(map.loops * map.bins));
    const double place[] = {double(loop) + slow.offset(), double(bin) + fast.offset()}, doppler = place[0];
    if (statistic <= double(levels[bin]) || count == found.shape[0]) return;
    for (Index k = 0; k < lines.used(held); k++) {
      if (distance(place, lines.phases.at(k), map.loops, map.bins) < CLOSEST_FRAME_BINS) return;
    }
    double* peak = found.at(count++);
    peak[0] = doppler > double(map.loops) / 2 ? doppler - double(map.loops) : doppler, peak[1] = place[1],
    peak[2] = statistic;
  });
  qsort(found.data, size_t(count), 3 * sizeof(double), by_falling_statistic);
  return double(count);
}

STEP shrink(const Residual& residual, double factor, double least, double damping, const Array<float>& dense,
            const Array<double>& report) {
  const Index bins = residual.samples(), channels = residual.channels();
  Scratch<float> scales(channels);
  for (Index channel = 0; channel < channels; channel++) scales[channel] = residual.power_scale(channel);
  Floats highest = {}, total = {}, kept = {};
  for (Index loop = 0; loop < residual.loops(); loop++) {
    for (Index n = 0; n < bins; n += LANES / 2) {
      const Index left = 2 * (bins - n), cells = min<Index>(bins - n, LANES);
      const Floats level =
          max(load(residual.floor.data + n, cells) * float(factor), float(max(least, 1e-30)));
      const Floats gains = 1 - square(level / max(load(residual.power.at(loop) + n, cells), level)),
                   gain = zip_low(gains, gains);
      Floats size = {};
      for (Index channel = 0; channel < channels; channel++) {
        float* cell = dense.at(channel, loop) + 2 * n;
        const Floats value =
            any(gain > 0) ? load(residual.spectra.at(channel, loop) + 2 * n, left) * gain : Floats{};
        const Floats before = load(cell, left), change = (value - before) * float(damping);
        size += square(change) * scales[channel];
        store(cell, only(abs(before + change) > 1e-20f, before + change),
              left);  // none decays into the subnormals
      }
      highest = max(highest, size + swap_pairs(size)), total += size, kept += gain;
    }
  }
  report[0] = largest(highest), report[1] = sum(total), report[2] = sum(kept) / 2;
  return 0;
}
