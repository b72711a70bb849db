// The likelihood of a real sample that is known to lie in a cell. The twin is gnomp/_likelihood.py.
//
// Edges are counted from the model, in noise deviations. The compiler drops the terms that go unused.
#pragma once

#include "elementary.h"
#include "tuning.h"

struct Terms {
  Floats log_p, score, weight, noise_gradient, noise_curvature, coupling;
};

INLINE Terms either(Mask mask, const Terms& a, const Terms& b) {
#define EITHER(term) (mask ? a.term : b.term)
  return {EITHER(log_p),          EITHER(score),           EITHER(weight),
          EITHER(noise_gradient), EITHER(noise_curvature), EITHER(coupling)};
#undef EITHER
}

INLINE Terms exact_terms(Floats z) { return {-0.5f * z * z, z, all(1), 1 - z * z, 1 + z * z, z}; }

// A cell is mirrored so that its centre lies above the model. Its near edge is then the lower one.
INLINE Floats near_edge(Floats lower, Floats upper) { return max(lower, -upper); }
INLINE Floats mirrored(Floats value, Floats lower, Floats upper) {
  return Floats(Ints(value) ^ (Ints(lower + upper) & INT32_MIN));
}

// With the density at the near edge divided out, the tails neither cancel nor underflow.
INLINE Terms cell_terms(Floats lower, Floats upper) {
  constexpr float TAIL = 7;     // deviations beyond which the density is below the resolution of a float
  constexpr float REMOTE = 12;  // from here on the differences below cancel, and the sample is as if exact
  const Floats near = max(near_edge(lower, upper), -TAIL), outside = max(near, 0.f);
  const Floats far = min(max(upper, -lower), abs(near) + TAIL), fall = gaussian((far - near) * (far + near));
  const Floats density = 0.39894228f * gaussian(square(near - outside));
  const Floats tail = mills(abs(near)), beyond = fall * mills(far);
  const Floats mass = max(near < 0 ? 1 - density * (tail + beyond) : density * (tail - beyond), 1e-12f);

  // q_k = (l^k · pdf(l) - u^k · pdf(u)) / P
  const Floats at_near = density / mass, at_far = at_near * fall;
  const Floats near_1 = near * at_near, near_2 = near * near_1, far_1 = far * at_far, far_2 = far * far_1;
  const Floats q0 = at_near - at_far, q1 = near_1 - far_1, q2 = near_2 - far_2,
               q3 = near * near_2 - far * far_2;
  const Mask remote = near > REMOTE;
  return {log(mass) - square(outside) / 2,          mirrored(q0, lower, upper),
          remote ? all(1) : max(q0 * q0 - q1, 0.f), -q1,
          remote ? q1 + 2 : q1 * q1 - q3,           mirrored(remote ? q0 : q0 * q1 - q2, lower, upper)};
}
