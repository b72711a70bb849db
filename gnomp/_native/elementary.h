// Elementary functions on vectors. Each polynomial is the one with the least relative error on its interval.
#pragma once

#include "simd.h"

constexpr double PI = 3.14159265358979323846;
constexpr float ROUNDING = 0x1.8p23f;  // adding it leaves the nearest integer in the lowest bits

template <int TERMS>
INLINE Floats polynomial(Floats x, const float (&coefficients)[TERMS]) {
  Floats value = all(coefficients[TERMS - 1]);
#pragma GCC unroll 8
  for (int i = TERMS - 2; i >= 0; i--) value = value * x + coefficients[i];
  return value;
}

// exp(-x / 2) for x >= 0, within 4e-6 and exact at 0. It stops at 1e-12, so that no product is subnormal.
INLINE Floats gaussian(Floats x) {
  constexpr float POWER_OF_TWO[] = {1, 0.693121808f, 0.240247449f, 0.0559179166f, 0.00957012064f};
  const Floats exponent = max(x * -0.72134752f, -40.f), rounded = exponent + ROUNDING;
  return Floats(Words(polynomial(exponent - (rounded - ROUNDING), POWER_OF_TWO)) + (Words(rounded) << 23));
}

// Mills' ratio (1 - Φ(x)) / pdf(x) for x >= 0, within 7e-6.
INLINE Floats mills(Floats x) {
  constexpr float RATIO[] = {0.285716032f, 0.285618896f, 0.262815098f, 0.221262524f,
                             0.105531387f, 0.205361379f, -0.112998797f};
  const Floats t = 3.5f / (x + 3.5f);
  return t * polynomial(t, RATIO);
}

INLINE Floats log(Floats x) {
  constexpr float ARTANH[] = {2.f, 2.f / 3, 2.f / 5, 2.f / 7};
  const Ints exponent = (Ints(x) - Ints(all(0.70710678f))) >> 23;
  const Floats mantissa = Floats(Words(x) - (Words(exponent) << 23)), t = (mantissa - 1) / (mantissa + 1);
  return to_floats(exponent) * 0.69314718f + t * polynomial(t * t, ARTANH);
}

// A phase is a 32-bit fraction of a turn. It wraps by itself, and its multiples lose no digits.
constexpr double TURN = 0x1p32;
constexpr uint32_t QUARTER_TURN = 1u << 30;

INLINE uint32_t phase_of(double turns) {
  const double steps = (turns - __builtin_rint(turns)) * TURN;
  return steps == steps ? uint32_t(int64_t(__builtin_rint(steps))) : 0;
}

INLINE Floats sine(Words phase) {
  constexpr float SINE[] = {3.14159264f, -5.16770968f, 2.55006972f, -0.59824207f, 0.0775602592f};
  const Words folded = Ints(phase + QUARTER_TURN) < 0 ? 2 * QUARTER_TURN - phase : phase;
  const Floats x = to_floats(Ints(folded)) * 0x1p-31f;
  return x * polynomial(x * x, SINE);
}

// Of the first vector of a row, counted from its middle. The sine of a phase is Q, and a quarter turn on it
// is I.
INLINE Words pair_phases(uint32_t half_step, Index samples) {
  return half_step * Words((LANE & ~1) - int32_t(samples - 1)) + Words(~LANE & 1) * QUARTER_TURN;
}

INLINE Phasors phasor(Words phase) { return {sine(phase + QUARTER_TURN), sine(phase)}; }

INLINE Complex<double> phasor(double turns) {
  const Floats parts = sine(Words{QUARTER_TURN} + phase_of(turns));
  return {parts[0], parts[1]};
}

INLINE double sinc(double x) { return __builtin_fabs(x) < 1e-4 ? 1 : phasor(x / 2).im / (PI * x); }

// The distance between two positions on an axis that wraps.
INLINE double apart(double one, double other, Index size) {
  const double turns = (one - other) / double(size);
  return __builtin_fabs(turns - __builtin_rint(turns)) * double(size);
}

// In bins along the axis where it is larger, between two positions (Doppler, range).
INLINE double distance(const double* one, const double* other, Index loops, Index bins) {
  return max(apart(one[0], other[0], loops), apart(one[1], other[1], bins));
}
