// What stronger echoes leave in an echo's cell. The twin is gnomp/_frame/leakage.py.
#pragma once

#include "array.h"
#include "elementary.h"
#include "tuning.h"

class Leakage {
 public:
  Leakage(Index count, Index loop_count, Index bin_count)
      : vectors(vectors_for(count)), loops(loop_count), bins(bin_count), echoes(vectors, Echoes{}) {}

  void set(Index k, const double* position, double power) {
    Echoes& some = echoes[k / LANES];
    some.doppler[k % LANES] = float(position[0]), some.range[k % LANES] = float(position[1]),
                     some.power[k % LANES] = float(power);
  }

  double at(Index k) const {
    const Echoes& own = echoes[k / LANES];
    const float doppler = own.doppler[k % LANES], range = own.range[k % LANES], power = own.power[k % LANES];
    Floats total = {};
    for (Index v = 0; v < vectors; v++) {
      const Echoes& sources = echoes[v];
      const Floats slow = around(doppler - sources.doppler, loops),
                   fast = around(range - sources.range, bins);
      const Mask is_clutter = (abs(sources.doppler) < SLOWEST_BINS) & (abs(all(doppler)) > 1 - SLOWEST_BINS);
      const Floats spread =
          SPREAD * skirt(slow) * skirt(fast) + only(max(slow, fast) > 2, sidelobes(slow) * sidelobes(fast));
      const Floats share = is_clutter ? CLUTTER_SPREAD / square(max(slow, 0.5f)) * skirt(fast) : spread;
      const Floats image = IMAGE * skirt(around(doppler + sources.doppler, loops)) *
                           skirt(around(range + sources.range, bins));
      total += only(sources.power > power,
                    ((max(slow, fast) < CLOSEST_FRAME_BINS ? all(1) : share) + image) * sources.power);
    }
    return sum(total);
  }

 private:
  struct Echoes {
    Floats doppler, range, power;
  };

  static INLINE Floats around(Floats difference, Index size) {
    const Floats turns = (difference / float(size) + ROUNDING) - ROUNDING;
    return abs(difference - turns * float(size));
  }
  static INLINE Floats skirt(Floats bins_away) {
    const Floats beyond = max(bins_away - 1, 0.f);
    return 1 / (1 + square(beyond) + square(min(float(PI / 2) * beyond * square(beyond), 1e8f)));
  }
  static INLINE Floats sidelobes(Floats bins_away) {
    return 1 / square(min(max(float(PI) * bins_away * (square(bins_away) - 1), 1.f), 1e9f));
  }

  const Index vectors, loops, bins;
  Scratch<Echoes> echoes;
};
