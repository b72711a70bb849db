// The likelihood of a whole frame. The twins are in gnomp/_frame/score.py.
#include "data.h"
#include "residual.h"

namespace {

// The rows of `sums`, and the places in `totals`.
enum { SCORE, WEIGHT, COUPLING, LOWEST, HIGHEST, SUMS };
enum {
  NOISE_GRADIENT,
  NOISE_CURVATURE,
  SCALE_SCORE,
  SCALE_WEIGHT,
  SCALE_COUPLING,
  TOTAL_WEIGHT,
  BEST_WEIGHT,
  WEIGHT_VARIANCE,
  CHANNELS,
  HIGHEST_ENERGY,
  TOTALS
};

struct Segments {
  Array<const int64_t> slots;
  Array<float> energies;
  Array<const uint8_t> outliers;
};

struct ValueSums {
  Floats score = {}, weight = {}, coupling = {}, lowest = all(-UNBOUNDED), highest = all(UNBOUNDED);
};

// Some loops of one channel. Taking them together keeps the sums over loops in registers.
constexpr Index LOOPS_TOGETHER = 4;
struct Signals {
  Index loops, width;
  const Cells* cells;
  const Mask *received, *used;  // null if all are
  const float *still, *moving;
  float *score, *weight;
  Floats* energies;
};

template <Kind KIND, bool MOVING, bool MASKED>
void score_signals(const Signals signals, const ScoreTable& given, float scale, ValueSums* sums,
                   double* totals) {
  const ScoreTable table = given;
  const Index vectors = vectors_for(signals.width);
  Floats parts[TOTAL_WEIGHT] = {}, squares = {};
  for (Index v = 0; v < vectors; v++) {
    const Index left = MASKED ? signals.width - v * LANES : LANES;
    const Floats still = load(signals.still + v * LANES, left);
    ValueSums each = sums[v];
    for (Index loop = 0, at = v, i = v * LANES; loop < signals.loops;
         loop++, at += vectors, i += signals.width) {
      const Floats moving = MOVING ? load(signals.moving + i, left) : Floats{},
                   model = MOVING ? still + moving : still;
      const Floats lower = (signals.cells[at].lower - model) * scale,
                   upper = (signals.cells[at].upper - model) * scale;
      const Terms raw = terms_of<KIND>(table, lower, upper);
      const Mask received = MASKED ? signals.received[at] : ~Mask{},
                 used = MASKED ? signals.used[at] : ~Mask{};
      const Terms terms = either(used, raw, Terms{});
      signals.energies[at] += square(only(received, raw.score));
      store(signals.score + i, terms.score, left);
      store(signals.weight + i, terms.weight, left);

      each.score += terms.score, each.weight += terms.weight, each.coupling += terms.coupling;
      each.lowest = used ? max(each.lowest, lower) : each.lowest;
      each.highest = used ? min(each.highest, upper) : each.highest;
      parts[NOISE_GRADIENT] += terms.noise_gradient, parts[NOISE_CURVATURE] += terms.noise_curvature;
      squares += square(terms.weight);
      if constexpr (MOVING) {
        const Floats m = moving * scale;
        parts[SCALE_SCORE] += terms.score * m, parts[SCALE_WEIGHT] += terms.weight * m * m,
            parts[SCALE_COUPLING] += terms.coupling * m;
      }
    }
    sums[v] = each;
  }
  for (int k = 0; k < (MOVING ? TOTAL_WEIGHT : SCALE_SCORE); k++) totals[k] += double(sum(parts[k]));
  totals[WEIGHT_VARIANCE] += double(sum(squares));
}

// Clears the values that lie in a segment of outliers.
void leave_out(const uint8_t* outliers, Index vectors, const Mask* received, Mask* used) {
  for (Index v = 0; v < vectors; v++) used[v] = outliers[v * LANES / (2 * SEGMENT)] ? Mask{} : received[v];
}

// Returns the highest.
float sum_segments(const Floats* squares, Index width, float* energies) {
  float highest = 0;
  constexpr Index EACH = 2 * SEGMENT / LANES;
  static_assert(EACH * LANES == 2 * SEGMENT);
  for (Index first = 0; first < vectors_for(width); first += EACH) {
    Floats total = {};
    for (Index v = first; v < min(first + EACH, vectors_for(width)); v++) total += squares[v];
    highest = max(highest, energies[first / EACH] = sum(total));
  }
  return highest;
}

// Takes out what the static values would absorb, and scales the score and the weights by the mean weight.
void normalise(const ValueSums* sums, bool free_static, float deviation, float mean_weight, Index loops,
               Index width, float* score, float* weights) {
  const float gain = mean_weight > 0 ? 1 / mean_weight : 0;
  Scratch<Floats> steps(vectors_for(width));
  for (Index v = 0; v < vectors_for(width); v++) {
    steps[v] = free_static ? sums[v].score / (sums[v].weight + 1e-9f) * deviation : Floats{};
  }
  for (Index row = 0; row < loops * width; row += width) {
    for (Index v = 0, i = 0; i < width; v++, i += LANES) {
      const Floats weight = load(weights + row + i, width - i) * gain;
      store(score + row + i, load(score + row + i, width - i) * (gain * deviation) - weight * steps[v],
            width - i);
      store(weights + row + i, weight, width - i);
    }
  }
}

}  // namespace

STEP score_frame(const Data& data, const Array<const float>& still, const Array<const float>& moving,
                 double deviation, const Segments& segments, const Residual& residual,
                 const Array<float>& sums, const Array<double>& totals) {
  const Index loops = data.loops(), width = data.width(), vectors = vectors_for(width);
  const auto& [slots, energies, outliers] = segments;
  if (energies.shape[2] != (width / 2 + SEGMENT - 1) / SEGMENT) abort();
  const CellReader reader(data, NARROWEST_CELL * float(deviation));
  const ScoreTable table(reader.cell_width() / float(deviation));
  const bool masked = data.received || outliers || width % LANES;
  const auto score = for_kind(reader.kind(), [&]<Kind KIND>() {
    if (masked) return moving ? score_signals<KIND, true, true> : score_signals<KIND, false, true>;
    return moving ? score_signals<KIND, true, false> : score_signals<KIND, false, false>;
  });
  Scratch<Cells> cells(LOOPS_TOGETHER * vectors);
  Scratch<Mask> received(LOOPS_TOGETHER * vectors), used(LOOPS_TOGETHER * vectors);
  Scratch<Floats> squares(energies.shape[0] * loops * vectors, Floats{});

  double even = 1e-30;  // Σw² if each channel's weights were even
  for (int k = 0; k < TOTALS; k++) totals[k] = 0;
  for (Index channel = 0; channel < data.channels(); channel++) {
    const Index slot = wrapped(slots[channel], energies.shape[0]);
    Scratch<ValueSums> values(vectors, ValueSums{});
    for (Index first = 0; first < loops; first += LOOPS_TOGETHER) {
      const Index together = min(LOOPS_TOGETHER, loops - first);
      for (Index loop = first, at = 0; loop < first + together; loop++, at += vectors) {
        reader.read(loop, channel, cells + at);
        if (masked) reader.read_received(loop, channel, received + at);
        if (outliers) leave_out(outliers.at(slot, loop), vectors, received + at, used + at);
      }
      score({together, width, cells, received, outliers ? used : received, still.at(channel),
             moving ? moving.at(channel, first) : nullptr, residual.values.at(channel, first),
             residual.weights.at(channel, first), squares + (slot * loops + first) * vectors},
            table, float(1 / deviation), values, totals.data);
    }
    double weight = 0;
    for (Index v = 0; v < vectors; v++) weight += double(sum(values[v].weight));
    const double mean = weight / double(loops * width);
    totals[TOTAL_WEIGHT] += weight, totals[BEST_WEIGHT] = max(totals[BEST_WEIGHT], mean),
                                    totals[CHANNELS] += mean > 0;
    even += weight * mean, residual.precision[channel] = weight / square(2 * deviation);
    normalise(values, loops > 1, float(deviation), float(mean), loops, width, residual.values.at(channel),
              residual.weights.at(channel));
    for (Index v = 0, i = 0; i < width; v++, i += LANES) {
      const ValueSums& each = values[v];
      const Floats rows[SUMS] = {each.score, each.weight, each.coupling, each.lowest, each.highest};
      for (int k = 0; k < SUMS; k++) store(sums.at(k, channel) + i, rows[k], width - i);
    }
  }
  for (Index row = 0; row < energies.shape[0] * loops; row++) {
    totals[HIGHEST_ENERGY] = max<double>(totals[HIGHEST_ENERGY],
                                         sum_segments(squares + row * vectors, width, energies.at(0, row)));
  }
  totals[WEIGHT_VARIANCE] = max(totals[WEIGHT_VARIANCE] / even - 1, 0.0),
  totals[CHANNELS] = max(totals[CHANNELS], 1.0);
  return 0;
}

STEP mean_over_loops(const Data& data, double reach, const Array<float>& means) {
  const Index width = data.width(), vectors = vectors_for(width);
  const CellReader reader(data, 0);
  Scratch<Cells> cells(vectors);
  Scratch<Mask> received(vectors);
  double scatter = 0, freedom = 0;
  for (Index channel = 0; channel < data.channels(); channel++) {
    // Welford's update, with which a float keeps the digits of a small variance.
    Scratch<Floats> mean(vectors, Floats{}), count(vectors, Floats{});
    for (Index loop = 0; loop < data.loops(); loop++) {
      reader.read(loop, channel, cells);
      if (!loop || data.received) reader.read_received(loop, channel, received);
      Floats squares = {};
      for (Index v = 0; v < vectors; v++) {
        const Floats centre = centres(cells[v], float(reach)), change = only(received[v], centre - mean[v]);
        count[v] += only(received[v], all(1));
        mean[v] += change / max(count[v], 1.f);
        squares += change * (centre - mean[v]);
      }
      scatter += double(sum(squares));
    }
    for (Index v = 0; v < vectors; v++) {
      store(means.at(channel) + v * LANES, mean[v], width - v * LANES);
      freedom += double(sum(max(count[v] - 1, 0.f)));
    }
  }
  return scatter / max(freedom, 1.0);
}

STEP follow_residual(const Residual& residual, double deviation, const Array<float>& sums) {
  const Index width = residual.width(), loops = residual.loops();
  for (Index channel = 0; channel < residual.channels(); channel++) {
    const float gain = float(residual.precision[channel] * 2 * deviation / double(residual.power.size()));
    const float* values = residual.values.at(channel);
    float* total = sums.at(SCORE, channel);
    for (Index loop = 0; loop < loops; loop++, values += width) {
      for (Index i = 0; i < width; i += LANES)
        store(total + i, load(total + i, width - i) + load(values + i, width - i) * gain, width - i);
    }
  }
  return 0;
}
