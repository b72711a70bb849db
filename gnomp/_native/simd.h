// Vectors as wide as the instruction set's, in the vector extensions that GCC and Clang share.
#pragma once

#include <stdint.h>
#if defined(__AVX2__)
#include <immintrin.h>
#endif

#define INLINE inline __attribute__((always_inline))

#if defined(__AVX512F__)
constexpr int LANES = 16;
#define EACH_LANE(f) \
  f(0), f(1), f(2), f(3), f(4), f(5), f(6), f(7), f(8), f(9), f(10), f(11), f(12), f(13), f(14), f(15)
#elif defined(__AVX2__)
constexpr int LANES = 8;
#define EACH_LANE(f) f(0), f(1), f(2), f(3), f(4), f(5), f(6), f(7)
#else
constexpr int LANES = 4;
#define EACH_LANE(f) f(0), f(1), f(2), f(3)
#endif

typedef float Floats __attribute__((vector_size(4 * LANES)));
typedef int32_t Ints __attribute__((vector_size(4 * LANES)));
typedef uint32_t Words __attribute__((vector_size(4 * LANES)));  // their arithmetic wraps
typedef uint8_t Bytes __attribute__((vector_size(LANES)));
using Mask = Ints;  // -1 in the lanes where a comparison holds, and 0 in the others
using Index = int64_t;

#define ITSELF(i) i
constexpr Ints LANE = {EACH_LANE(ITSELF)};

INLINE Floats all(float value) { return value - Floats{}; }
INLINE Floats to_floats(Ints values) { return __builtin_convertvector(values, Floats); }
INLINE Ints to_ints(Floats values) { return __builtin_convertvector(values, Ints); }

template <class T>
INLINE T min(T a, T b) {
  return a < b ? a : b;
}
template <class T>
INLINE T max(T a, T b) {
  return a > b ? a : b;
}
template <class T>
INLINE T clamp(T value, T least, T most) {
  return min(max(value, least), most);
}
template <class T>
INLINE T square(T value) {
  return value * value;
}
INLINE Floats min(Floats a, float b) { return min(a, all(b)); }
INLINE Floats max(Floats a, float b) { return max(a, all(b)); }
INLINE Floats abs(Floats values) { return Floats(Ints(values) & INT32_MAX); }
INLINE Floats only(Mask mask, Floats values) { return Floats(mask & Ints(values)); }

INLINE Floats sqrt(Floats values) {
  for (int i = 0; i < LANES; i++) values[i] = __builtin_sqrtf(values[i]);
  return values;
}

INLINE Mask first_lanes(Index count) { return LANE < int32_t(min<Index>(count, LANES)); }

// All that names an instruction set. Without it the compilers take the lanes one by one.
#if defined(__AVX512F__)
INLINE __mmask16 first_bits(Index count) { return __mmask16((1u << max<Index>(count, 0)) - 1); }
INLINE Floats load_part(const float* from, Index count) {
  return _mm512_maskz_loadu_ps(first_bits(count), from);
}
INLINE void store_part(float* to, Floats values, Index count) {
  _mm512_mask_storeu_ps(to, first_bits(count), values);
}
INLINE bool any(Mask mask) { return _mm512_movepi32_mask(__m512i(mask)); }
#elif defined(__AVX2__)
INLINE Floats load_part(const float* from, Index count) {
  return _mm256_maskload_ps(from, __m256i(first_lanes(count)));
}
INLINE void store_part(float* to, Floats values, Index count) {
  _mm256_maskstore_ps(to, __m256i(first_lanes(count)), values);
}
INLINE bool any(Mask mask) { return _mm256_movemask_ps(Floats(mask)); }
#else
INLINE Floats load_part(const float* from, Index count) {
  return Floats{count > 0 ? from[0] : 0, count > 1 ? from[1] : 0, count > 2 ? from[2] : 0};
}
INLINE void store_part(float* to, Floats values, Index count) {
  if (count > 0) to[0] = values[0];
  if (count > 1) to[1] = values[1];
  if (count > 2) to[2] = values[2];
}
INLINE bool any(Mask mask) { return (mask[0] | mask[1] | mask[2] | mask[3]) < 0; }
#endif

// Loads and stores touch only the first `count` values, where a row ends within the vector. The rest read as
// 0.

INLINE Floats load(const float* from, Index count = LANES) {
  if (__builtin_expect(count < LANES, 0)) return load_part(from, count);
  Floats values;
  __builtin_memcpy(&values, from, sizeof values);
  return values;
}

INLINE Floats load(const uint8_t* from, Index count) {
  Bytes values = {};
  if (__builtin_expect(count < LANES, 0)) {
    for (int i = 0; i < count; i++)
      values = __builtin_convertvector(LANE == i, Bytes) ? from[i] - Bytes{} : values;
  } else {
    __builtin_memcpy(&values, from, sizeof values);
  }
  return to_floats(__builtin_convertvector(values, Ints));
}

INLINE void store(float* to, Floats values, Index count = LANES) {
  if (__builtin_expect(count < LANES, 0)) return store_part(to, values, count);
  __builtin_memcpy(to, &values, sizeof values);
}

// Shuffles. I and Q alternate in a row of samples, so a vector of a row holds LANES / 2 pairs.

#define PARTNER(i) (i ^ 1)
#define EVEN(i) (2 * i)
#define ODD(i) (2 * i + 1)
#define ZIP_LOW(i) (i / 2 + i % 2 * LANES)
#define ZIP_HIGH(i) (ZIP_LOW(i) + LANES / 2)
INLINE Floats swap_pairs(Floats a) { return __builtin_shufflevector(a, a, EACH_LANE(PARTNER)); }
INLINE Floats evens(Floats a, Floats b) { return __builtin_shufflevector(a, b, EACH_LANE(EVEN)); }
INLINE Floats odds(Floats a, Floats b) { return __builtin_shufflevector(a, b, EACH_LANE(ODD)); }
INLINE Floats zip_low(Floats a, Floats b) { return __builtin_shufflevector(a, b, EACH_LANE(ZIP_LOW)); }
INLINE Floats zip_high(Floats a, Floats b) { return __builtin_shufflevector(a, b, EACH_LANE(ZIP_HIGH)); }
INLINE Floats pairs(float even, float odd) { return zip_low(all(even), all(odd)); }

INLINE void transpose(Floats (&rows)[LANES]) {
#pragma GCC unroll 4
  for (int stage = 1; stage < LANES; stage *= 2) {
    Floats zipped[LANES];
#pragma GCC unroll 8
    for (int i = 0; i < LANES / 2; i++) {
      zipped[2 * i] = zip_low(rows[i], rows[i + LANES / 2]);
      zipped[2 * i + 1] = zip_high(rows[i], rows[i + LANES / 2]);
    }
#pragma GCC unroll 16
    for (int i = 0; i < LANES; i++) rows[i] = zipped[i];
  }
}

INLINE float sum(Floats values) {
#pragma GCC unroll 4
  for (int half = 1; half < LANES; half *= 2) values = evens(values, values) + odds(values, values);
  return values[0];
}

template <class Vector>
INLINE auto largest(Vector values) {
  auto best = values[0];
  for (int i = 1; i < LANES; i++) best = values[i] > best ? values[i] : best;
  return best;
}

// A complex number, or one for each lane.
template <class T>
struct Complex {
  T re, im;

  INLINE Complex operator+(Complex z) const { return {re + z.re, im + z.im}; }
  INLINE Complex operator-(Complex z) const { return {re - z.re, im - z.im}; }
  template <class U>
  INLINE Complex operator*(Complex<U> z) const {
    return {re * z.re - im * z.im, re * z.im + im * z.re};
  }
  template <class U>
  INLINE Complex scaled(U factor) const {
    return {re * factor, im * factor};
  }
  INLINE Complex conj() const { return {re, -im}; }
  INLINE Complex times_j() const { return {-im, re}; }
  INLINE T dot(Complex z) const { return re * z.re + im * z.im; }
  INLINE T power() const { return dot(*this); }
};
using Phasors = Complex<Floats>;

INLINE Phasors either(Mask mask, Phasors a, Phasors b) { return {mask ? a.re : b.re, mask ? a.im : b.im}; }

// A complex factor for the pairs of a row.
struct PairFactor {
  Floats straight, crossed;

  explicit PairFactor(Complex<double> z)
      : straight(all(float(z.re))), crossed(pairs(float(-z.im), float(z.im))) {}
  INLINE Floats operator*(Floats values) const { return straight * values + crossed * swap_pairs(values); }
};
