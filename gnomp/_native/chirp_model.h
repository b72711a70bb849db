// A chirp in each lane: its data, its lines, and their likelihood. The twin is gnomp/_chirp/signal.py.
//
// All is in noise deviations. Time u counts from the middle of the chirp, so the samples at u and -u share
// each line's cosine and sine.
#pragma once

#include "data.h"
#include "fft.h"

struct Line {
  Words half_step;  // the phase that it gains in half a sample
  Phasors amplitude;
  Mask present;  // an absent line has the amplitude 0
};

// A change of a line, or the log-likelihood's gradient. The frequency is in radians over the whole chirp.
struct LineStep {
  Phasors amplitude;
  Floats frequency;
};

// Sums over the samples.
struct Evaluation {
  Floats log_likelihood, weights, squared_weights, power, weighted_power;
};

class Chirps {
 public:
  Chirps(Index sample_count, Index capacity)
      : samples(sample_count),
        half((samples + 1) / 2),
        lines(capacity),
        score(samples, Phasors{}),
        weight(samples, Phasors{}),
        lower(samples),
        upper(samples),
        values(samples + 1),
        atoms(capacity * half),
        times(half) {
    for (Index i = 0; i < half; i++) times[i] = float(twice_time(i)) / float(2 * samples);
  }

  void read(const CellReader& reader, const Index (&rows)[LANES], Floats scale, bool shares_noise) {
    const Index vectors = vectors_for(2 * samples);
    Scratch<Cells> scratch(LANES * vectors);
    Cells* cells = scratch;
    for (int lane = 0; lane < LANES; lane++) reader.read(rows[lane], 0, cells + lane * vectors);
    kind = reader.kind();
    if (kind == Kind::equal_cell && (!shares_noise || any(scale != scale[0]))) kind = Kind::any_cell;
    table = ScoreTable(reader.cell_width() * scale[0]);
    to_lanes(samples, lower,
             [&](int lane, Index v) { return cells[lane * vectors + v].lower * scale[lane]; });
    if (kind == Kind::exact) return;
    to_lanes(samples, upper,
             [&](int lane, Index v) { return cells[lane * vectors + v].upper * scale[lane]; });
    if (kind < Kind::equal_cell || !any(reader.cell_width() * scale < NARROWEST_CELL)) return;
    for (Index n = 0; n < samples; n++) {
      const Phasors width = upper[n] - lower[n];
      const Phasors extra = {max(NARROWEST_CELL - width.re, 0.f) / 2,
                             max(NARROWEST_CELL - width.im, 0.f) / 2};
      lower[n] = lower[n] - extra, upper[n] = upper[n] + extra;
    }
  }

  // Writes the score and the weights of the lines as they are now, in the `open` lanes.
  Evaluation evaluate(Mask open) {
    write_model();
    const ScoreTable spline = table;
    return for_kind(kind, [&]<Kind KIND>() {
      Evaluation sums = {};
      const auto one = [&](Floats low, Floats high, Floats model, Floats& phi, Floats& w)
                           __attribute__((always_inline)) {
                             const Terms terms = terms_of<KIND>(spline, low - model, high - model);
                             phi = open ? terms.score : phi, w = open ? terms.weight : w;
                             sums.log_likelihood += terms.log_p, sums.weights += terms.weight,
                                 sums.squared_weights += square(terms.weight);
                             sums.power += square(model), sums.weighted_power += terms.weight * square(model);
                           };
      const Phasors* __restrict low = lower, * __restrict high = KIND == Kind::exact ? lower : upper, * __restrict model = values;
      Phasors* __restrict phi = score, * __restrict w = weight;
      for (Index n = 0, end = samples; n < end; n++) {
        one(low[n].re, high[n].re, model[n].re, phi[n].re, w[n].re);
        one(low[n].im, high[n].im, model[n].im, phi[n].im, w[n].im);
      }
      return sums;
    });
  }

  // ∂b and -∂b², and then Σφ·m, Σw·m² and Σκ·m along the lines.
  void write_noise_terms(Floats (&sums)[5]) {
    write_model();
    const ScoreTable spline = table;
    for_kind(kind, [&]<Kind KIND>() {
      const auto one = [&](Floats low, Floats high, Floats model) __attribute__((always_inline)) {
        const Terms terms = terms_of<KIND>(spline, low - model, high - model);
        sums[0] += terms.noise_gradient, sums[1] += terms.noise_curvature;
        sums[2] += terms.score * model, sums[3] += terms.weight * square(model),
            sums[4] += terms.coupling * model;
      };
      const Phasors* high = KIND == Kind::exact ? lower : upper;
      for (Index n = 0; n < samples; n++)
        one(lower[n].re, high[n].re, values[n].re), one(lower[n].im, high[n].im, values[n].im);
    });
  }

  // The score's products with each line's derivatives.
  void write_gradient(LineStep* gradient) {
    Phasors* folded = values;
    for (Index i = 0; i < half; i++) {
      const Phasors late = score[later(i)], early = score[earlier(i)];
      folded[2 * i] = twice_time(i) ? late + early : late, folded[2 * i + 1] = late - early;
    }
    for (Index k = 0; k < count; k++) {
      const Phasors* atom = atoms + k * half;
      Phasors cosines = {}, sines = {}, late_cosines = {}, late_sines = {};
      for (Index i = 0; i < half; i++) {
        const Phasors even = folded[2 * i], odd = folded[2 * i + 1], ramp = atom[i].scaled(times[i]);
        cosines = cosines + even.scaled(atom[i].re), sines = sines + odd.scaled(atom[i].im);
        late_cosines = late_cosines + odd.scaled(ramp.re), late_sines = late_sines + even.scaled(ramp.im);
      }
      const Phasors plain = cosines - sines.times_j();
      gradient[k] = {{only(lines[k].present, plain.re), only(lines[k].present, plain.im)},
                     lines[k].amplitude.times_j().dot(late_cosines - late_sines.times_j())};
    }
  }

  // What a step does to the model, to first order. Returns the change's Σw·m² and Σm².
  Phasors write_change(const LineStep* steps) {
    Scratch<Phasors> scratch(count);
    Phasors *slopes = scratch, sizes = {};
    for (Index k = 0; k < count; k++) slopes[k] = lines[k].amplitude.scaled(steps[k].frequency);
    for (Index i = 0; i < half; i++) {
      Phasors cosines = {}, sines = {}, late_cosines = {}, late_sines = {};
      for (Index k = 0; k < count; k++) {
        const Phasors atom = atoms[k * half + i];
        cosines = cosines + steps[k].amplitude.scaled(atom.re),
        sines = sines + steps[k].amplitude.scaled(atom.im);
        late_cosines = late_cosines + slopes[k].scaled(atom.re),
        late_sines = late_sines + slopes[k].scaled(atom.im);
      }
      unfold(i, cosines - late_sines.scaled(times[i]), sines + late_cosines.scaled(times[i]));
    }
    for (Index n = 0; n < samples; n++) {
      const Phasors squares = {square(values[n].re), square(values[n].im)};
      sizes = sizes + Phasors{weight[n].dot(squares), squares.re + squares.im};
    }
    return sizes;
  }

  // Moves the score along with `length` times that change.
  void follow_change(Floats length) {
    const Phasors* __restrict change = values, * __restrict w = weight;
    Phasors* __restrict phi = score;
    for (Index n = 0, end = samples; n < end; n++) {
      phi[n] = phi[n] - Phasors{w[n].re * change[n].re, w[n].im * change[n].im}.scaled(length);
    }
  }

  const Index samples, half;
  Index count = 0;  // the most lines that any lane has
  Kind kind = Kind::exact;
  Scratch<Line> lines;
  Scratch<Phasors> score, weight;

 private:
  Index later(Index i) const { return samples / 2 + i; }
  Index earlier(Index i) const { return half - 1 - i; }
  Index twice_time(Index i) const { return 2 * i + 1 - samples % 2; }  // in samples

  INLINE void unfold(Index i, Phasors even, Phasors odd) {
    values[later(i)] = even + odd.times_j(), values[earlier(i)] = even - odd.times_j();
  }

  void write_model() {
    // Only the first few phasors of each run are computed directly. The others are rotations of earlier ones.
    constexpr Index RUN = 128, COMPUTED = 8;
    for (Index k = 0; k < count; k++) {
      const Words half_step = lines[k].half_step;
      const Phasors turn = phasor(half_step * uint32_t(2 * COMPUTED));
      Phasors* atom = atoms + k * half;
      for (Index i = 0, end = half; i < end; i++) {
        atom[i] =
            i % RUN < COMPUTED ? phasor(half_step * uint32_t(twice_time(i))) : atom[i - COMPUTED] * turn;
      }
    }
    for (Index i = 0; i < half; i++) {
      Phasors cosines = {}, sines = {};
      for (Index k = 0; k < count; k++) {
        const Phasors atom = atoms[k * half + i];
        cosines = cosines + lines[k].amplitude.scaled(atom.re),
        sines = sines + lines[k].amplitude.scaled(atom.im);
      }
      unfold(i, cosines, sines);
    }
  }

  ScoreTable table{0};
  Scratch<Phasors> lower, upper;
  Scratch<Phasors> values;  // the model, or else the change or the folded score that was asked for last
  Scratch<Phasors> atoms;   // (line, u >= 0)
  Scratch<float> times;     // u
};
