// Codes or samples, read as the cells that they stand for. The twin is gnomp/_data.py.
#pragma once

#include "array.h"
#include "table.h"

struct Data {
  Array<const uint8_t> codes;
  Array<const float> samples, edges, offset;
  Array<const uint8_t> received;

  const Index* shape() const { return codes ? codes.shape : samples.shape; }
  Index loops() const { return shape()[0]; }
  Index channels() const { return shape()[1]; }
  Index width() const { return 2 * shape()[2]; }  // of a signal, in real values
};

struct Cells {
  Floats lower, upper;
};

class CellReader {
 public:
  // Finite cells are widened about their centres to `narrowest`.
  CellReader(const Data& given, float narrowest)
      : data(given), top(given.edges.size() - 2), least(narrowest) {
    const float* edges = data.edges.data;
    step = top > 1 ? (edges[top] - edges[1]) / float(top - 1) : 0;
    for (Index k = 1; k < top; k++) {
      uniform &= __builtin_fabsf(edges[k] - edges[1] - float(k - 1) * step) < 1e-5f * step;
    }
    const float extra = top > 1 ? max(narrowest - step, 0.f) / 2 : 0;
    low = edges[1] - step - extra, high = edges[1] + extra;
  }

  Kind kind() const {
    if (data.codes) return top == 1 ? Kind::one_bit : uniform ? Kind::equal_cell : Kind::any_cell;
    return data.edges[0] > -UNBOUNDED || data.edges[1] < UNBOUNDED ? Kind::clipped : Kind::exact;
  }
  float cell_width() const { return uniform ? step : 0; }  // if they have one

  // The cells of one signal, less its offset. The last vector is filled up with harmless values.
  void read(Index loop, Index channel, Cells* cells) const {
    const Index width = data.width(), vectors = vectors_for(width);
    if (!data.codes) {
      const float *samples = data.samples.at(loop, channel), lowest = data.edges[0], highest = data.edges[1];
      for (Index v = 0; v < vectors; v++) {
        const Floats values = load(samples + v * LANES, width - v * LANES);
        cells[v] = {values > lowest ? values : all(-UNBOUNDED), values < highest ? values : all(UNBOUNDED)};
      }
    } else if (uniform) {
      const uint8_t* codes = data.codes.at(loop, channel);
      const float last = float(top), from = low, to = high, size = step;
      for (Index v = 0; v < vectors; v++) {
        const Floats code = load(codes + v * LANES, width - v * LANES);
        cells[v] = {code > 0 ? from + code * size : all(-UNBOUNDED),
                    code < last ? to + code * size : all(UNBOUNDED)};
      }
    } else {
      look_up(data.codes.at(loop, channel), cells);
    }
    if (data.offset) {
      const float* offset = data.offset.at(loop % data.offset.shape[0], channel);
      for (Index v = 0; v < vectors; v++) {
        const Floats known = load(offset + v * LANES, width - v * LANES);
        cells[v] = {cells[v].lower - known, cells[v].upper - known};
      }
    }
  }

  // Which values of that signal exist and were received.
  void read_received(Index loop, Index channel, Mask* received) const {
    const Index width = data.width();
    if (!data.received) {
      for (Index v = 0; v < vectors_for(width); v++) received[v] = first_lanes(width - v * LANES);
      return;
    }
    for (Index v = 0; v < vectors_for(width); v++) {
      const Index first = v * LANES / 2;
      const Floats flags = load(data.received.at(loop, channel) + first, width / 2 - first);
      received[v] = zip_low(flags, flags) > 0;
    }
  }

 private:
  void look_up(const uint8_t* codes, Cells* cells) const {
    const Index width = data.width();
    for (Index v = 0; v < vectors_for(width); v++) {
      Floats lower = {}, upper = {};
      for (Index i = 0; i < min<Index>(LANES, width - v * LANES); i++) {
        const Index code = min<Index>(codes[v * LANES + i], top);
        lower[i] = data.edges[code], upper[i] = data.edges[code + 1];
      }
      const Floats extra = max(least - (upper - lower), 0.f) / 2;
      cells[v] = {lower - extra, upper + extra};
    }
  }

  const Data& data;
  const Index top;  // the highest code
  const float least;
  bool uniform = true;  // the edges of equal cells are computed, which is faster than looking them up
  float step, low, high;
};

// A value that stands for each cell. That of an unbounded cell lies `reach` past its edge.
INLINE Floats centres(Cells cells, float reach) {
  const Floats middle = cells.lower < -UNBOUNDED / 2 ? cells.upper - reach : (cells.lower + cells.upper) / 2;
  return cells.upper > UNBOUNDED / 2 ? cells.lower + reach : middle;
}
