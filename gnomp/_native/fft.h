// An FFT of any length, with a signal in each lane: in place, by decimation in frequency.
#pragma once

#include "array.h"
#include "elementary.h"

class Fft {
 public:
  explicit Fft(Index length) : size(length), roots(length), places(length), spare(largest_factor(length)) {
    for (Index k = 0; k < size; k += LANES) {
      Words phases = {};
      for (int i = 0; i < LANES; i++) phases[i] = -uint32_t((uint64_t(k + i) << 32) / uint64_t(size));
      const Phasors some = phasor(phases);
      for (Index i = 0; i < min<Index>(LANES, size - k); i++) roots[k + i] = {some.re[i], some.im[i]};
    }
    places[0] = 0;
    for (Index done = 1; done < size; done *= radices[stages++]) {
      const Index left = size / done, radix = radices[stages] = left % 4 ? smallest_factor(left) : 4;
      for (Index k = done; k < done * radix; k++) places[k] = places[k - done] + left / radix;
    }
  }

  void run(Phasors* values) const { run(values, size, 0); }
  Index place(Index bin) const { return places[bin]; }  // where `run` leaves a bin

 private:
  static Index smallest_factor(Index number) {
    Index factor = 2;
    while (number % factor) factor++;
    return factor;
  }
  static Index largest_factor(Index number) {
    Index factor = 1;
    while (number > 1) number /= factor = smallest_factor(number);
    return factor;
  }

  // Depth first, so that the later stages work within the cache.
  void run(Phasors* values, Index length, int stage) const {
    if (stage == stages) return;
    const Index radix = radices[stage], part = length / radix;
    if (length <= 64) {
      for (Index each = length; stage < stages; each /= radices[stage++])
        split(values, length, each, radices[stage]);
      return;
    }
    split(values, length, length, radix);
    for (Index k = 0; k < radix; k++) run(values + k * part, part, stage + 1);
  }

  // One stage, on every transform of `length` among the `total` values.
  void split(Phasors* values, Index total, Index length, Index radix) const {
    switch (radix) {
      case 2:
        return split<2>(values, total, length, 2);
      case 3:
        return split<3>(values, total, length, 3);
      case 4:
        return split<4>(values, total, length, 4);
      case 5:
        return split<5>(values, total, length, 5);
      default:
        return split<0>(values, total, length, radix);
    }
  }

  // RADIX is 0 where the radix is known only at run time.
  template <int RADIX>
  INLINE void split(Phasors* values, Index total, Index length, Index radix) const {
    const Index part = length / radix, stride = size / length;
    const Complex<float>* table = roots;
    for (Phasors* start = values; start < values + total; start += length) {
      butterfly<RADIX>(start, part, radix, [](Phasors value, Index) { return value; });
      for (Index n = 1; n < part; n++) {
        butterfly<RADIX>(start + n, part, radix,
                         [=](Phasors value, Index k) { return value * table[k * n * stride]; });
      }
    }
  }

  template <int RADIX, class Twiddle>
  INLINE void butterfly(Phasors* x, Index part, Index radix, Twiddle twiddle) const {
    if constexpr (RADIX == 2) {
      const Phasors a = x[0], b = x[part];
      x[0] = a + b, x[part] = twiddle(a - b, 1);
    } else if constexpr (RADIX == 4) {
      const Phasors a = x[0] + x[2 * part], b = x[0] - x[2 * part];
      const Phasors c = x[part] + x[3 * part], d = (x[part] - x[3 * part]).times_j();
      x[0] = a + c, x[part] = twiddle(b - d, 1), x[2 * part] = twiddle(a - c, 2),
      x[3 * part] = twiddle(b + d, 3);
    } else {
      // An odd radix: the values at n and radix - n share their cosines and sines.
      Phasors few[RADIX ? RADIX : 1];
      Phasors* folded = RADIX ? few : spare;
      const Phasors first = x[0];
      const Index stride = size / radix;
      Phasors total = first;
      for (Index n = 1; 2 * n < radix; n++) {
        const Phasors a = x[n * part], b = x[(radix - n) * part];
        folded[n] = a + b, folded[radix - n] = a - b, total = total + a + b;
      }
      x[0] = total;
      for (Index k = 1; 2 * k < radix; k++) {
        Phasors even = first, odd = {};
        for (Index n = 1, turn = k; 2 * n < radix; n++, turn += turn + k < radix ? k : k - radix) {
          const Complex<float> root = roots[turn * stride];
          even = even + folded[n].scaled(root.re), odd = odd + folded[radix - n].scaled(root.im);
        }
        x[k * part] = twiddle(even + odd.times_j(), k);
        x[(radix - k) * part] = twiddle(even - odd.times_j(), radix - k);
      }
    }
  }

  const Index size;
  Scratch<Complex<float>> roots;  // exp(-2πj·k / size)
  Scratch<Index> places;
  Scratch<Phasors> spare;
  Index radices[64];
  int stages = 0;
};

// Turns LANES signals of `samples` pairs into one signal in each lane. read(lane, v) gives a signal's vector
// v.
template <class Read>
INLINE void to_lanes(Index samples, Phasors* values, Read read) {
  for (Index v = 0, n = 0; n < samples; v++, n += LANES / 2) {
    Floats tile[LANES];
#pragma GCC unroll 16
    for (int lane = 0; lane < LANES; lane++) tile[lane] = read(lane, v);
    transpose(tile);
#pragma GCC unroll 8
    for (int i = 0; i < LANES / 2; i++) {
      if (n + i < samples) values[n + i] = {tile[2 * i], tile[2 * i + 1]};
    }
  }
}

// The way back. value(n) gives every lane's sample n, and write(lane, v, vector) takes a signal's vector v.
template <class Value, class Write>
INLINE void from_lanes(Index samples, Value value, Write write) {
  for (Index v = 0, n = 0; n < samples; v++, n += LANES / 2) {
    Floats tile[LANES];
#pragma GCC unroll 8
    for (int i = 0; i < LANES / 2; i++) {
      const Phasors each = value(min(n + i, samples - 1));
      tile[2 * i] = each.re, tile[2 * i + 1] = each.im;
    }
    transpose(tile);
#pragma GCC unroll 16
    for (int lane = 0; lane < LANES; lane++) write(lane, v, tile[lane]);
  }
}
