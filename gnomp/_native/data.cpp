// The twin is in gnomp/_data.py.
#include "data.h"

STEP write_levels(const Data& data, double reach, const Array<double>& levels) {
  const Index vectors = vectors_for(data.width());
  const CellReader reader(data, 0);
  Scratch<Cells> cells(vectors);
  Scratch<Mask> received(vectors);
  for (Index loop = 0; loop < data.loops(); loop++) {
    Floats highest = {}, squares = {};
    for (Index channel = 0; channel < data.channels(); channel++) {
      reader.read(loop, channel, cells);
      if (!(loop + channel) || data.received) reader.read_received(loop, channel, received);
      for (Index v = 0; v < vectors; v++) {
        const Floats centre = only(received[v], centres(cells[v], float(reach)));
        highest = max(highest, abs(centre)), squares += square(centre);
      }
    }
    levels.at(loop)[0] = largest(highest),
    levels.at(loop)[1] = double(sum(squares)) / double(data.channels() * data.width());
  }
  return 0;
}
