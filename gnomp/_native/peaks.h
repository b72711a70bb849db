// The peaks of a range-Doppler map. The twin is `peak_cells` in gnomp/_frame/peaks.py.
#pragma once

#include "array.h"

struct Map {
  const float* power;
  Index loops, bins;

  float operator()(Index loop, Index bin) const {
    return power[wrapped(loop, loops) * bins + wrapped(bin, bins)];
  }

  // Of two equal cells, the first is the peak.
  bool is_peak(Index loop, Index bin) const {
    const float own = power[loop * bins + bin];
    for (int down = -(loops > 1); down <= (loops > 1); down++) {
      for (int right = -1; right <= 1; right++) {
        const float other = (*this)(loop + down, bin + right);
        if (other > own || (other == own && 3 * down + right < 0)) return false;
      }
    }
    return true;
  }

  // Calls visit(loop, bin) for each peak that passes `factor` times its range's level.
  template <class Visit>
  void for_each_peak(const float* levels, float factor, Visit visit) const {
    for (Index loop = 0; loop < loops; loop++) {
      for (Index first = 0; first < bins; first += LANES) {
        const Mask passes =
            load(power + loop * bins + first, bins - first) > factor * load(levels + first, bins - first);
        if (!any(passes)) continue;
        for (int lane = 0; lane < LANES; lane++) {
          if (passes[lane] && is_peak(loop, first + lane)) visit(loop, first + lane);
        }
      }
    }
  }
};
