// Chirps that converge more slowly than the others in their SIMD vector wait here, until there are enough of
// them to fill a vector.
#pragma once

#include "chirp_newton.h"

class Stragglers {
 public:
  static constexpr int MOST_AT_ONCE = 3 * LANES / 8;

  explicit Stragglers(Index most_lines)
      : capacity(most_lines), lines(capacity), before(capacity), step(capacity) {
    clear();
  }

  bool is_full() const { return count + MOST_AT_ONCE > LANES; }

  void take(const Chirps& chirps, const Refinement& refinement, int lane, Index place) {
    for (Index k = 0; k < chirps.count; k++) {
      copy_lane(chirps.lines[k], lane, lines[k]), copy_lane(refinement.before[k], lane, before[k]);
      copy_lane(refinement.step[k], lane, step[k]);
    }
    copy_lane(refinement.progress, lane, progress);
    used = max(used, chirps.count), places[count++] = place;
  }

  // Returns how many lanes go on. The others repeat the last one's place, and have no lines.
  int resume(Chirps& chirps, Refinement& refinement, Index (&their_places)[LANES]) {
    const int resumed = count;
    for (Index k = 0; k < used; k++)
      chirps.lines[k] = lines[k], refinement.before[k] = before[k], refinement.step[k] = step[k];
    for (int lane = 0; lane < LANES; lane++) their_places[lane] = places[min(lane, count - 1)];
    chirps.count = used, refinement.progress = progress;
    clear();
    return resumed;
  }

  int count = 0;

 private:
  // Copies `lane` into the next free lane. The struct must hold nothing but vectors.
  template <class Vectors>
  void copy_lane(const Vectors& from, int lane, Vectors& to) const {
    for (size_t i = 0; i < sizeof(Vectors) / sizeof(Words); i++) {
      reinterpret_cast<Words*>(&to)[i][count] = reinterpret_cast<const Words*>(&from)[i][lane];
    }
  }

  void clear() {
    for (Index k = 0; k < capacity; k++) lines[k] = before[k] = Line{}, step[k] = LineStep{};
    count = 0, used = 0;
  }

  const Index capacity;
  Index used = 0, places[LANES];
  Progress progress;
  Scratch<Line> lines, before;
  Scratch<LineStep> step;
};
