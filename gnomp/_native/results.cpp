// The twin is in gnomp/_chirp/results.py.
#include "array.h"
#include "elementary.h"

STEP list_lines(const Array<const int64_t>& counts, const Array<const double>& bins,
                const Array<const double>& centred, Index samples, double unit, const Array<int64_t>& places,
                const Array<double>& frequencies, const Array<double>& amplitudes) {
  const Index most = bins.shape[1], snapshots = centred.shape[2];
  Scratch<double> powers(most);
  for (Index row = 0, first = 0; row < counts.size(); row++) {
    const Index count = clamp<Index>(counts[row], 0, min(most, places.size() - first));
    int64_t* order = places.data + first;
    for (Index k = 0; k < count; k++) {  // an insertion sort
      powers[k] = 0;
      for (Index i = 0; i < 2 * snapshots; i++) powers[k] += square(centred.at(row, k)[i]);
      Index place = k;
      for (; place && powers[order[place - 1]] < powers[k]; place--) order[place] = order[place - 1];
      order[place] = k;
    }
    for (Index k = 0; k < count; k++, first++) {
      const double turns = bins.at(row)[order[k]] / double(samples);
      const Complex<double> to_start = phasor(-turns * double(samples - 1) / 2).scaled(unit);
      const double angle = 2 * PI * (turns - __builtin_floor(turns));
      frequencies[first] = angle < 2 * PI ? angle : 0;
      for (Index s = 0; s < snapshots; s++) {
        const double* x = centred.at(row, order[k]) + 2 * s;
        const Complex<double> turned = to_start * Complex<double>{x[0], x[1]};
        amplitudes.at(first, s)[0] = turned.re, amplitudes.at(first, s)[1] = turned.im;
      }
    }
  }
  return 0;
}
