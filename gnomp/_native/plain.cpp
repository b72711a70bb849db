// The twin is gnomp/_frame/plain.py.
#include "data.h"
#include "fft.h"

STEP sum_range_power(const Data& data, double reach, const Array<const float>& window,
                     const Array<double>& power) {
  const Index rows = data.loops() * data.channels(), samples = data.width() / 2,
              vectors = vectors_for(data.width());
  const CellReader reader(data, 0);
  const Fft fft(samples);
  Scratch<Cells> cells(vectors);
  Scratch<Mask> received(vectors);
  Scratch<Floats> signals(LANES * vectors), totals(samples, Floats{});
  Scratch<Phasors> values(samples);
  for (Index first = 0; first < rows; first += LANES) {
    for (Index lane = 0; lane < LANES; lane++) {
      const Index row = min(first + lane, rows - 1), loop = row / data.channels(),
                  channel = row % data.channels();
      reader.read(loop, channel, cells);
      if (!row || data.received) reader.read_received(loop, channel, received);
      Floats* signal = signals + lane * vectors;
      for (Index v = 0; v < vectors; v++) signal[v] = only(received[v], centres(cells[v], float(reach)));
    }
    to_lanes(samples, values, [&](int lane, Index v) { return signals[lane * vectors + v]; });
    for (Index n = 0; n < samples; n++) values[n] = values[n].scaled(window[n]);
    fft.run(values);
    for (Index n = 0; n < samples; n++) totals[n] += only(first_lanes(rows - first), values[n].power());
  }
  for (Index bin = 0; bin < samples; bin++) power[bin] = sum(totals[fft.place(bin)]);
  return 0;
}
