// The marginal likelihood of the static lines. The twin is gnomp/_frame/marginal.py.
#include "likelihood.h"
#include "residual.h"

namespace {

// A vector of static values, in noise deviations.
struct StaticValues {
  Mask exists;
  Floats score, weight, coupling, shift, low, high;
};

struct Marginal {
  Floats score, weight;
  Mask censored;
};

INLINE Marginal marginalise(const StaticValues& each, float variance) {
  const Floats share = 1 / (1 + each.weight * variance);
  const Marginal laplace = {(each.score + each.weight * each.shift) * share, each.weight * share, Mask{}};
  const Mask censored = each.exists & (each.high - each.low > 2 * EDGE_BLUR);
  if (variance <= CENSORED_FROM || !any(censored)) return laplace;
  const float scale = 1 / __builtin_sqrtf(variance + square(EDGE_BLUR));
  const Floats extra = max(NARROWEST_CELL - (each.high - each.low) * scale, 0.f) / 2;
  const Terms cell = cell_terms(each.low * scale - extra, each.high * scale + extra);
  return {censored ? cell.score * scale : laplace.score,
          censored ? cell.weight * square(scale) : laplace.weight, censored};
}

}  // namespace

STEP score_static(const Array<const float>& sums, const Array<const float>& values,
                  const Array<const float>& moving_means, const Array<const float>& lines, double deviation,
                  double variance, double least_variance, double margin, const Residual& residual,
                  const Array<float>& steps, const Array<double>& totals) {
  const Index channels = lines.shape[0], width = lines.row_size();
  const float unit = float(deviation), scale = 1 / unit;
  const auto read = [&](Index channel, Index i) {
    const auto row = [&](int k) { return load(sums.at(k, channel) + i, width - i); };
    const Floats model =
        load(lines.at(channel) + i, width - i) + load(moving_means.at(channel) + i, width - i);
    const Floats shift = (load(values.at(channel) + i, width - i) - model) * scale;
    const Floats low = row(3) + float(margin) + shift, high = row(4) - float(margin) + shift;
    return StaticValues{first_lanes(width - i), row(0), row(1), row(2), shift, low, high};
  };

  Floats excess = {}, curvature = {};
  for (Index channel = 0; channel < channels; channel++) {
    for (Index i = 0; i < width; i += LANES) {
      const Marginal each = marginalise(read(channel, i), float(variance));
      excess += square(each.score) - each.weight, curvature += square(each.weight);
    }
  }
  variance = max(max(variance + double(sum(excess)) / (double(sum(curvature)) + 1e-30), variance / 100),
                 least_variance);

  const float tau = float(variance);
  Floats parts[4] = {};
  for (Index channel = 0; channel < channels; channel++) {
    Floats mass = {};
    for (Index i = 0; i < width; i += LANES) {
      const StaticValues each = read(channel, i);
      const Marginal marginal = marginalise(each, tau);
      const Mask measured = ~marginal.censored;
      const Floats delta = tau * marginal.score - each.shift;
      const Floats g = only(measured, each.score), w = only(measured, each.weight),
                   coupling = only(measured, each.coupling);
      const Floats cross = g + coupling - 2 * w * delta, slope = cross * tau / (1 + w * tau);
      store(residual.values.at(channel) + i, marginal.score, width - i);
      store(residual.weights.at(channel) + i, marginal.weight, width - i);
      store(steps.at(0, channel) + i, delta * unit, width - i);
      store(steps.at(1, channel) + i, slope * unit, width - i);
      mass += marginal.weight;
      parts[0] += (g + coupling - w * delta) * delta;
      parts[1] += cross * slope + (2 * coupling - w * delta) * delta;
      parts[2] += only(measured, marginal.weight * tau);
      parts[3] += w * delta * delta;
    }
    const double mean = double(sum(mass)) / double(width);
    const float gain = mean > 1e-20 ? float(1 / mean) : 0;
    float *scores = residual.values.at(channel), *relative = residual.weights.at(channel);
    for (Index i = 0; i < width; i++) scores[i] *= gain * unit, relative[i] *= gain;
    residual.precision[channel] = mean * double(width) / square(2 * deviation);
  }
  for (int k = 0; k < 4; k++) totals[k] = sum(parts[k]);
  return variance;
}
