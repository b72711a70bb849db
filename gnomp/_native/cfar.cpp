// The test of a frame's echoes. The twins are in gnomp/_frame/cfar.py.
#include "hann.h"
#include "leakage.h"
#include "peaks.h"

namespace {

constexpr double HANN_BANDWIDTH = 1.5;

double bandwidth(const Residual& residual) {
  return residual.loops() > 1 ? square(HANN_BANDWIDTH) : HANN_BANDWIDTH;
}

// The floor without a window, that with the static noise, and both through the windows.
struct NoiseAt {
  double floor, whole, windowed;

  NoiseAt(const Residual& residual, const Array<const double>& static_noise, const double* echo) {
    const Index column = nearest_cell(echo[1], residual.samples());
    const auto still = [&](double doppler) {
      return static_noise[column] * square(max(1 - __builtin_fabs(doppler) / 2, 0.0));
    };
    floor = double(residual.floor[column]) / bandwidth(residual), whole = floor + still(echo[0]);
    windowed = double(residual.floor[column]) + still(__builtin_rint(echo[0])) * HANN_BANDWIDTH;
  }
};

// Σ precision·Re(conj(one)·other)
double weighted_product(const Residual& residual, const Complex<double>* one, const Complex<double>* other) {
  double total = 0;
  for (Index c = 0; c < residual.channels(); c++) total += residual.precision[c] * one[c].dot(other[c]);
  return total;
}

void write_strengths(const Residual& residual, const Array<double>& amplitudes, double* strengths) {
  for (Index k = 0; k < amplitudes.shape[0]; k++) {
    strengths[k] = weighted_product(residual, complex_row(amplitudes, k), complex_row(amplitudes, k));
  }
}

double share_above(const Residual& residual, const double* echo, float level) {
  const Index loops = residual.loops(), bins = residual.samples();
  const Index downs = min<Index>(TRAINING_CELLS, loops / 2),
              steps = min<Index>(TRAINING_CELLS * (loops > 1 ? 1 : 2), bins / 2 - 1);
  const Index middle = nearest_cell(echo[0], loops), column = nearest_cell(echo[1], bins);
  Index nearer = 0, farther = 0, total = 0;
  for (Index down = -downs; down <= downs; down++) {
    const Index loop = wrapped(middle + down, loops);
    if (loops > 1 && min(loop, loops - loop) < GUARD_CELLS) continue;
    const float* row = residual.power.at(loop);
    for (Index step = max(down, -down) > GUARD_CELLS ? 1 : GUARD_CELLS + 1; step <= steps; step++, total++) {
      nearer += row[wrapped(column - step, bins)] > level,
          farther += row[wrapped(column + step, bins)] > level;
    }
  }
  return (loops > 1 ? double(nearer + farther) / 2 : double(min(nearer, farther))) /
         double(max<Index>(total, 1));
}

}  // namespace

STEP mark_isolated(const Residual& residual, const Array<const double>& static_noise, double threshold,
                   const Array<const double>& lines, const Array<double>& amplitudes,
                   const Array<uint8_t>& isolated) {
  const Map map = {residual.power.data, residual.loops(), residual.samples()};
  const Index count = lines.shape[0];
  Scratch<double> strengths(count);
  Scratch<Complex<double>> windowed(residual.channels());
  write_strengths(residual, amplitudes, strengths);
  double total = 0;
  for (Index k = 0; k < count; k++) {
    const double *line = lines.at(k), spread = SPREAD * strengths[k];
    const Index loop = nearest_cell(line[0], map.loops), bin = nearest_cell(line[1], map.bins);
    float left = 0;
    for (int cell = 0; cell < 9; cell++) left = max(left, map(loop + cell / 3 - 1, bin + cell % 3 - 1));
    int company = 0;
    for (Index m = 0; m < count; m++)
      company += strengths[m] > spread && distance(line, lines.at(m), map.loops, map.bins) < 2;
    read_amplitudes(residual, line, windowed);
    const double missing = __builtin_fabs(weighted_product(residual, complex_row(amplitudes, k), windowed));
    total += isolated[k] =
        double(left) < spread + threshold * NoiseAt(residual, static_noise, line).windowed &&
        missing < DISAGREEMENT * strengths[k] && company <= CHAIN &&
        (__builtin_fabs(line[0]) > 1 || line[0] == 0);
  }
  return total;
}

STEP judge_echoes(const Residual& residual, const Array<const double>& static_noise, double peak_threshold,
                  double line_threshold, double median, Index lines, const Array<double>& echoes,
                  const Array<double>& amplitudes, const Array<double>& snr) {
  const Index count = echoes.shape[0];
  Scratch<double> strengths(count);
  write_strengths(residual, amplitudes, strengths);
  Leakage leakage(count, residual.loops(), residual.samples());
  for (Index k = 0; k < count; k++) leakage.set(k, echoes.at(k), strengths[k]);
  double channels = 0;
  for (Index c = 0; c < residual.channels(); c++) channels += residual.precision[c] != 0;

  for (Index k = 0; k < count; k++) {
    double* echo = echoes.at(k);
    const bool is_line = k < lines;
    const NoiseAt noise(residual, static_noise, echo);
    const double allowed =
        ((is_line ? strengths[k] : echo[2]) - leakage.at(k)) / (is_line ? line_threshold : peak_threshold);
    const bool passes =
        allowed > (is_line ? noise.whole : noise.windowed) &&
        share_above(residual, echo, float(allowed * (is_line ? bandwidth(residual) : 1) * median)) <= 0.5;
    snr.at(0)[k] = passes ? strengths[k] / noise.floor : 0,
    snr.at(1)[k] = passes ? strengths[k] / noise.whole : 0;
    const double scatter = __builtin_sqrt(noise.whole / (strengths[k] * channels + 1e-300));
    const double limit =
        max<double>(max(STATIC_DEVIATIONS * scatter, (1 - noise.floor / noise.whole) / 2), SLOWEST_BINS);
    if (passes && __builtin_fabs(echo[0]) < limit) echo[0] = 0;
  }
  return 0;
}
