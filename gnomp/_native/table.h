// The likelihood from a cubic spline of the score, where all finite cells have one width.
//
// It takes a quarter of the time of `cell_terms`. The score's derivatives are the cumulants of the noise
// given its cell, and all terms follow from those.
#pragma once

#include "likelihood.h"

class ScoreTable {
 public:
  explicit ScoreTable(float width) {
    for (int first = 0; first < ROWS; first += LANES) {
      const Ints row = LANE + first, segment = row % SEGMENTS;
      const Floats near = FIRST + SPACING * to_floats(segment),
                   size = row < SEGMENTS ? all(UNBOUNDED) : all(max(width, NARROWEST_CELL));
      const Terms start = cell_terms(near, near + size),
                  end = cell_terms(near + SPACING, near + SPACING + size);
      // Hermite's cubic. The last segment has no end, and there the sample is as if exact.
      const Mask curved = segment < SEGMENTS - 1;
      const Floats slope = (end.score - start.score) / SPACING;
      const Floats terms[] = {start.score, curved ? start.weight : all(1),
                              only(curved, (3 * slope - 2 * start.weight - end.weight) / SPACING),
                              only(curved, (start.weight + end.weight - 2 * slope) / square(SPACING)),
                              start.log_p};
      for (int k = 0; k < TERMS; k++) {
        for (int lane = 0; lane < LANES; lane++) entry(first + lane, k) = terms[k][lane];
      }
    }
  }

  template <bool FINITE_CELLS>
  INLINE Terms terms(Floats lower, Floats upper) const {
    const Floats place = max(near_edge(lower, upper) - FIRST, 0.f);
    const Ints segment = to_ints(min(place * (1 / SPACING), SEGMENTS - 1.f));
    const Floats t = place - SPACING * to_floats(segment);
    Floats c[TERMS];
    look_up(FINITE_CELLS ? segment + (SEGMENTS & (upper - lower < UNBOUNDED / 1e5f)) : segment, c);

    const Floats cubic = c[3] * t, second = cubic + c[2], first = second * t + c[1], bend = second + cubic;
    const Floats score = first * t + c[0], weight = max(bend * t + first, 0.f);
    const Floats log_p = c[4] - t * (c[0] + t * (c[1] / 2 + t * (c[2] * (1.f / 3) + cubic / 4)));
    // Of the noise z given its cell: Var z, Cov(z, z²) and Var z².
    const Floats variance = 1 - weight, third = 2 * (bend + cubic), spread = third + score * variance;
    const Floats covariance = spread + score * variance, gradient = weight - square(score);
    const Floats square_variance = 2 * square(variance) + 4 * score * spread - 6 * c[3];
    return {log_p,    mirrored(score, lower, upper),  weight,
            gradient, 2 - gradient - square_variance, mirrored(score - covariance, lower, upper)};
  }

 private:
  // The first rows are for unbounded cells. A segment starts where the near edge is at FIRST + SPACING · k.
  static constexpr int SEGMENTS = 16, ROWS = 2 * SEGMENTS, TERMS = 5;
  static constexpr float FIRST = -5, SPACING = 0.8f;

#if defined(__AVX512F__)
  // Each term's column fits two registers.
  Floats columns[TERMS][2];
  float& entry(int row, int term) { return reinterpret_cast<float*>(columns[term])[row]; }

  INLINE void look_up(Ints rows, Floats (&terms)[TERMS]) const {
#pragma GCC unroll 5
    for (int k = 0; k < TERMS; k++)
      terms[k] = _mm512_permutex2var_ps(columns[k][0], __m512i(rows), columns[k][1]);
  }
#else
  // Each lane loads its row, and the rows are transposed.
  typedef float Four __attribute__((vector_size(16)));
  Four table[ROWS][2];
  float& entry(int row, int term) { return reinterpret_cast<float*>(table[row])[term]; }

  INLINE void look_up(Ints rows, Floats (&terms)[TERMS]) const {
    Floats read[4];
#pragma GCC unroll 4
    for (int i = 0; i < 4; i++) {
      const Four low = table[uint32_t(rows[i])][0], high = table[uint32_t(rows[LANES - 4 + i])][0];
      read[i] = __builtin_shufflevector(low, high, EACH_LANE(ITSELF));
    }
#define WITHIN_FOURS(i, a, b) (i / 4 * 4 + (a) + (b) * LANES)
#define LOW_SINGLES(i) WITHIN_FOURS(i, i % 4 / 2, i % 2)
#define HIGH_SINGLES(i) (LOW_SINGLES(i) + 2)
#define LOW_PAIRS(i) WITHIN_FOURS(i, i % 2, i % 4 / 2)
#define HIGH_PAIRS(i) (LOW_PAIRS(i) + 2)
    const Floats a = __builtin_shufflevector(read[0], read[1], EACH_LANE(LOW_SINGLES));
    const Floats b = __builtin_shufflevector(read[2], read[3], EACH_LANE(LOW_SINGLES));
    const Floats c = __builtin_shufflevector(read[0], read[1], EACH_LANE(HIGH_SINGLES));
    const Floats d = __builtin_shufflevector(read[2], read[3], EACH_LANE(HIGH_SINGLES));
    terms[0] = __builtin_shufflevector(a, b, EACH_LANE(LOW_PAIRS));
    terms[1] = __builtin_shufflevector(a, b, EACH_LANE(HIGH_PAIRS));
    terms[2] = __builtin_shufflevector(c, d, EACH_LANE(LOW_PAIRS));
    terms[3] = __builtin_shufflevector(c, d, EACH_LANE(HIGH_PAIRS));
#define FIFTH(i) table[uint32_t(rows[i])][1][0]
    terms[4] = Floats{EACH_LANE(FIFTH)};
  }
#endif
};

// What is known of a sample. All but the last are special cases of the last, and cost less.
enum class Kind {
  exact,       // its value
  clipped,     // its value, or one edge at the converter's limits
  one_bit,     // one edge of its cell; the other is unbounded
  equal_cell,  // both edges, of cells that have one width in noise deviations
  any_cell,
};

template <Kind KIND>
INLINE Terms terms_of(const ScoreTable& table, Floats lower, Floats upper) {
  if constexpr (KIND == Kind::exact) return exact_terms(lower);
  if constexpr (KIND == Kind::clipped)
    return either(lower < upper, table.terms<false>(lower, upper), exact_terms(lower));
  if constexpr (KIND == Kind::any_cell) return cell_terms(lower, upper);
  return table.terms<KIND == Kind::equal_cell>(lower, upper);
}

// Calls run.operator()<KIND>(), so that each kind gets a loop of its own.
template <class Function>
INLINE auto for_kind(Kind kind, Function run) {
  switch (kind) {
    case Kind::exact:
      return run.template operator()<Kind::exact>();
    case Kind::clipped:
      return run.template operator()<Kind::clipped>();
    case Kind::one_bit:
      return run.template operator()<Kind::one_bit>();
    case Kind::equal_cell:
      return run.template operator()<Kind::equal_cell>();
    default:
      return run.template operator()<Kind::any_cell>();
  }
}
