// The likelihood of single values. The twins are in gnomp/_likelihood.py.
#include "likelihood.h"

#include "array.h"

STEP write_terms(const Array<const float>& lower, const Array<const float>& upper,
                 const Array<float>& terms) {
  const Index size = lower.size();
  for (Index i = 0; i < size; i += LANES) {
    const Floats low = load(lower.data + i, size - i), high = load(upper.data + i, size - i);
    const Terms each = either(low < high, cell_terms(low, high), exact_terms(low));
    const Floats rows[] = {each.log_p,          each.score,           each.weight,
                           each.noise_gradient, each.noise_curvature, each.coupling};
    for (int k = 0; k < 6; k++) store(terms.at(k) + i, rows[k], size - i);
  }
  return 0;
}

STEP write_information(const Array<const float>& edges, const Array<const float>& model,
                       const Array<float>& information) {
  constexpr float OUT_OF_REACH = 7;  // deviations from a cell
  const Index size = model.size();
  for (Index i = 0; i < size; i += LANES) {
    const Floats values = load(model.data + i, size - i);
    Floats total = {};
    for (Index cell = 0; cell + 1 < edges.size(); cell++) {
      const float width = edges[cell + 1] - edges[cell], extra = max(NARROWEST_CELL - width, 0.f) / 2;
      const Floats lower = edges[cell] - extra - values, upper = edges[cell + 1] + extra - values;
      if (!any(max(lower, -upper) < OUT_OF_REACH)) continue;
      const Terms each = cell_terms(lower, upper);
      total += min(width / NARROWEST_CELL, 1.f) * gaussian(-2 * min(each.log_p, 0.f)) * square(each.score);
    }
    store(information.data + i, total, size - i);
  }
  return 0;
}
