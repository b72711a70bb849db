// The lines of a frame: their sum, and their Newton steps. The twins are in gnomp/_frame/atoms.py and
// newton.py.
#include "elementary.h"
#include "residual.h"
#include "tuning.h"

namespace {

enum { DOPPLER, RANGE, MIGRATION, ACCELERATION, PARAMETERS };
using Number = Complex<double>;

double slow_time(Index loop, Index loops) { return (double(loop) - double(loops - 1) / 2) / double(loops); }

// exp(2πj·phase) of one line for each slot and loop, and its mean over the loops.
class Atom {
 public:
  Atom(const Lines& given, Index loop_count, Index sample_count)
      : lines(given),
        loops(loop_count),
        samples(sample_count),
        vectors(vectors_for(2 * samples)),
        rows(lines.delays.size() * (loops + 1) * vectors) {}

  void write(const double* line) {
    const float share = loops > 1 ? 1 / float(loops) : 0;
    for (Index slot = 0; slot < lines.delays.size(); slot++) {
      Floats* total = row(slot, loops);
      for (Index v = 0; v < vectors; v++) total[v] = Floats{};
      for (Index loop = 0; loop < loops; loop++) {
        const double time = slow_time(loop, loops);
        const double bins = line[RANGE] + line[MIGRATION] * (time + lines.delays[slot] / double(loops));
        const double turns = line[DOPPLER] * time + line[ACCELERATION] * (time * time - 1. / 12);
        const uint32_t half_step = phase_of(bins / double(2 * samples));
        Words phase = phase_of(turns) + pair_phases(half_step, samples);
        Floats* values = row(slot, loop);
        for (Index v = 0, end = vectors; v < end; v++, phase += half_step * uint32_t(LANES)) {
          const Floats value = sine(phase);
          values[v] = value, total[v] += value * share;
        }
      }
    }
  }

  const Floats* at(Index channel, Index loop) const { return row(lines.slot(channel), loop); }
  const Floats* mean(Index channel) const { return at(channel, loops); }

  const Lines& lines;
  const Index loops, samples, vectors;

 private:
  Floats* row(Index slot, Index loop) const { return rows + (slot * (loops + 1) + loop) * vectors; }
  Scratch<Floats> rows;
};

// Sums over one channel. The first are Σ conj(atom)·residual with the factors 1, v, u, u·v and v² - 1/12.
struct Correlation {
  Number plain, slopes[PARAMETERS];
  double real_real, real_imag;  // the Fisher matrix of the amplitude's parts, over what even weights give
};

Correlation correlate(const Atom& atom, Index channel, const float* residual, const float* weights) {
  const Index width = 2 * atom.samples;
  const Floats first_time = (to_floats(LANE >> 1) - float(atom.samples - 1) / 2) / float(atom.samples);
  const float time_step = float(LANES) / float(width);
  // The products of an atom with the residual, and with its swapped pairs.
  Phasors plain = {}, slopes[PARAMETERS] = {}, fisher = {};
  for (Index loop = 0; loop < atom.loops; loop++) {
    const Floats* row = atom.at(channel, loop);
    Phasors even = {}, ramp = {}, weighted = {};
    Floats time = first_time;
    for (Index v = 0, i = 0; i < width; v++, i += LANES, time += time_step) {
      const Phasors parts = {row[v], swap_pairs(row[v])};
      const Floats value = load(residual + loop * width + i, width - i);
      even = even + parts.scaled(value), ramp = ramp + parts.scaled(value * time);
      weighted = weighted + parts.scaled(row[v] * load(weights + loop * width + i, width - i));
    }
    const float slow = float(slow_time(loop, atom.loops));
    plain = plain + even, fisher = fisher + weighted;
    slopes[DOPPLER] = slopes[DOPPLER] + even.scaled(slow);
    slopes[RANGE] = slopes[RANGE] + ramp;
    slopes[MIGRATION] = slopes[MIGRATION] + ramp.scaled(slow);
    slopes[ACCELERATION] = slopes[ACCELERATION] + even.scaled(slow * slow - 1.f / 12);
  }
  const auto mean = [&](Phasors parts) {
    return Number{sum(parts.re), sum(parts.im * pairs(-1, 1))}.scaled(1 / double(atom.loops * atom.samples));
  };
  const Number matrix = mean(fisher);
  return {mean(plain),
          {mean(slopes[0]), mean(slopes[1]), mean(slopes[2]), mean(slopes[3])},
          matrix.re,
          matrix.im};
}

// Inner products of b = exp(2πj·g·v) and j·v·b, each less its mean.
struct SlowTimeGram {
  double norm = 1, cross = 0, late = 0;

  SlowTimeGram(double doppler, Index loops) {
    if (loops == 1) return;
    const uint32_t half_step = phase_of(doppler / double(2 * loops));
    Floats cosines = {}, sines = {};
    for (Index loop = 0; loop < loops; loop += LANES) {
      const Ints twice = 2 * (LANE + int32_t(loop)) - int32_t(loops - 1);
      const Phasors each = phasor(half_step * Words(twice));
      cosines += only(first_lanes(loops - loop), each.re);
      sines += only(first_lanes(loops - loop), each.im * to_floats(twice));
    }
    const double count = double(loops), mean = double(sum(cosines)) / count;
    const double moment = double(sum(sines)) / (2 * count * count);
    norm = 1 - mean * mean, cross = mean * moment, late = (1 - 1 / (count * count)) / 12 - moment * moment;
  }
};

struct Outcome {
  double statistic, change;
};

Outcome newton_step(double* line, Number* amplitudes, const Atom& atom, double dispersion,
                    const Residual& residual) {
  const Index channels = residual.channels();
  const Array<double>& precision = residual.precision;
  const SlowTimeGram gram(line[DOPPLER], atom.loops);
  double strength = 0, phase_strength = 0, change = 0, gradients[PARAMETERS] = {};
  for (Index channel = 0; channel < channels; channel++) {
    Correlation c = correlate(atom, channel, residual.values.at(channel), residual.weights.at(channel));
    const double a = max(c.real_real, 0.0) + AMPLITUDE_RIDGE, b = c.real_imag;
    const double d = max(2 - c.real_real, 0.0) + AMPLITUDE_RIDGE,
                 scale = (1 + AMPLITUDE_RIDGE) / (a * d - b * b);
    const Number step =
        Number{d * c.plain.re - b * c.plain.im, a * c.plain.im - b * c.plain.re}.scaled(scale / gram.norm);
    const Number x = amplitudes[channel] = amplitudes[channel] + step;
    strength += precision[channel] * x.power();
    phase_strength += precision[channel] * (a * x.im * x.im - 2 * b * x.re * x.im + d * x.re * x.re);
    change += precision[channel] * step.dot(c.plain);
    c.slopes[DOPPLER] = c.slopes[DOPPLER] - c.plain.times_j().scaled(gram.cross / gram.norm);
    for (int k = 0; k < PARAMETERS; k++)
      gradients[k] += precision[channel] * x.times_j().dot(c.slopes[k]) / (2 * PI);
  }

  const bool moving = atom.loops > 1, drifting = moving && __builtin_fabs(line[DOPPLER]) > DRIFT_FROM_BINS;
  const bool fitted[] = {moving, true, drifting, drifting};
  const double spreads[] = {gram.late - square(gram.cross) / gram.norm, gram.norm / 12, 1. / 144, 1. / 180};
  const double expected[] = {0, 0, dispersion * line[DOPPLER], 0};
  for (int k = 0; k < PARAMETERS; k++) {
    const double prior = k < MIGRATION ? 1e-12 : 1 / (8 * square(PI * DRIFT_BINS));
    const double curvature = max(strength, phase_strength) * spreads[k], limit = LONGEST_STEP_BINS;
    double step =
        clamp((gradients[k] - prior * (line[k] - expected[k])) / (curvature + prior), -limit, limit);
    if (!fitted[k]) step = expected[k] - line[k];
    if (k == DOPPLER && moving) {
      step = __builtin_copysign(max<double>(__builtin_fabs(line[k] + step), SLOWEST_BINS), line[k]) - line[k];
      for (Index c = 0; c < channels; c++)
        amplitudes[c] = amplitudes[c].scaled(1 - 2 * PI * step * gram.cross / gram.norm);
    }
    line[k] += step;
    change += curvature * square(2 * PI * step);
  }
  return {strength * gram.norm, change};
}

// residual -= weights · (the line as it is now, less the line as it was).
void replace_line(const Atom& was, const Number* old_amplitudes, const Atom& now, const Number* amplitudes,
                  const Residual& residual) {
  const Index width = 2 * now.samples;
  Scratch<Floats> means(now.vectors);
  for (Index channel = 0; channel < residual.channels(); channel++) {
    const PairFactor before(old_amplitudes[channel]), after(amplitudes[channel]);
    for (Index v = 0; v < now.vectors; v++)
      means[v] = after * now.mean(channel)[v] - before * was.mean(channel)[v];
    for (Index loop = 0; loop < now.loops; loop++) {
      const Floats *old_row = was.at(channel, loop), *row = now.at(channel, loop), *mean = means;
      const float* weight = residual.weights.at(channel, loop);
      float* values = residual.values.at(channel, loop);
      for (Index v = 0, i = 0; i < width; v++, i += LANES) {
        const Floats change = after * row[v] - before * old_row[v] - mean[v];
        store(values + i, load(values + i, width - i) - load(weight + i, width - i) * change, width - i);
      }
    }
  }
}

}  // namespace

STEP add_lines(const Lines& lines, Index count, const Array<const float>& origin, const Array<float>& total,
               const Array<float>& means) {
  const Index channels = total.shape[0], width = total.row_size();
  Atom atom(lines, total.shape[1], total.shape[2]);
  for (Index i = 0; i < (means ? means.size() : 0); i++) means[i] = 0;
  for (Index i = 0; i < (lines.used(count) ? 0 : total.size()); i++) total[i] = origin ? origin[i] : 0;
  for (Index k = 0; k < lines.used(count); k++) {
    atom.write(lines.phases.at(k));
    for (Index channel = 0; channel < channels; channel++) {
      const PairFactor x(lines.amplitude(k)[channel]);
      const Floats* mean = atom.mean(channel);
      for (Index loop = 0; loop < atom.loops; loop++) {
        const Floats* row = atom.at(channel, loop);
        float* to = total.at(channel, loop);
        const float* from = k ? to : origin ? origin.at(channel, loop) : nullptr;
        for (Index v = 0, i = 0; i < width; v++, i += LANES) {
          store(to + i, (from ? load(from + i, width - i) : Floats{}) + x * (row[v] - mean[v]), width - i);
        }
      }
      for (Index v = 0, i = 0; i < (means ? width : 0); v++, i += LANES) {
        store(means.at(channel) + i, load(means.at(channel) + i, width - i) + x * mean[v], width - i);
      }
    }
  }
  return 0;
}

STEP refine_lines(const Lines& lines, Index held, Index admitted, double dispersion, const Residual& residual,
                  double threshold, const Array<double>& gains) {
  const Index channels = residual.channels(), loops = residual.loops(), samples = residual.samples();
  const Index first = lines.used(held),
              count = lines.used(first + clamp<Index>(admitted, 0, residual.peaks.shape[0]));
  for (Index k = first; k < count; k++) {
    const double* peak = residual.peaks.at(k - first);
    double* line = lines.phases.at(k);
    line[DOPPLER] =
        loops > 1 ? __builtin_copysign(max<double>(__builtin_fabs(peak[0]), SLOWEST_BINS), peak[0]) : 0;
    line[RANGE] = peak[1], line[MIGRATION] = dispersion * line[DOPPLER],
    line[ACCELERATION] = lines.statistics[k] = 0;
    for (Index c = 0; c < channels; c++) lines.amplitude(k)[c] = {};
  }

  Atom was(lines, loops, samples), now(lines, loops, samples);
  Scratch<Number> before(channels);
  gains[0] = gains[1] = 0;
  for (Index k = admitted ? first : 0; k < count; k++) {
    double* line = lines.phases.at(k);
    Number* amplitudes = lines.amplitude(k);
    for (Index c = 0; c < channels; c++) before[c] = amplitudes[c];
    was.write(line);
    Outcome outcome = newton_step(line, amplitudes, was, dispersion, residual);
    bool kept =
        outcome.statistic >= max(threshold, admitted ? RETAINED_SHARE * residual.peaks.at(k - first)[2] : 0);
    for (Index m = 0; m < count; m++) {
      kept &= m == k || distance(line, lines.phases.at(m), loops, samples) >= CLOSEST_FRAME_BINS ||
              lines.statistics[m] < outcome.statistic;
    }
    if (kept) {
      now.write(line);
    } else {
      outcome = {0, 0};
      for (Index c = 0; c < channels; c++)
        outcome.change += residual.precision[c] * before[c].power(), amplitudes[c] = {};
    }
    if (kept || outcome.change > 0) replace_line(was, before, kept ? now : was, amplitudes, residual);
    lines.statistics[k] = outcome.statistic, gains[0] = max(gains[0], outcome.change),
    gains[1] += outcome.change;
  }

  Index left = 0;
  for (Index k = 0; k < count; k++) {
    if (lines.statistics[k] == 0) continue;
    for (int i = 0; i < PARAMETERS; i++) lines.phases.at(left)[i] = lines.phases.at(k)[i];
    for (Index c = 0; c < channels; c++) lines.amplitude(left)[c] = lines.amplitude(k)[c];
    lines.statistics[left++] = lines.statistics[k];
  }
  return double(left);
}
