// FFTs of frames, and their power. The twins are in gnomp/_frame/residual.py.
#include "residual.h"

#include "fft.h"

namespace {

// With I and Q exchanged on the way in and out, a forward transform is an inverse one.
INLINE Phasors exchanged(Phasors value, bool exchange) {
  return exchange ? Phasors{value.im, value.re} : value;
}

template <bool INVERSE>
void transform_rows(const Fft& fft, const float* from, float* to, Index rows, Index samples, float scale) {
  const Index width = 2 * samples;
  Scratch<Phasors> scratch(samples);
  Phasors* values = scratch;
  for (Index first = 0; first < rows; first += LANES) {
    // The lanes beyond the last row repeat it.
    Index starts[LANES];
    for (int lane = 0; lane < LANES; lane++) starts[lane] = min(first + lane, rows - 1) * width;
    to_lanes(samples, values,
             [&](int lane, Index v) { return load(from + starts[lane] + v * LANES, width - v * LANES); });
    for (Index n = 0; n < (INVERSE ? samples : 0); n++) values[n] = exchanged(values[n], true).scaled(scale);
    fft.run(values);
    from_lanes(
        samples, [&](Index bin) { return exchanged(values[fft.place(bin)], INVERSE); },
        [&](int lane, Index v, Floats part) {
          store(to + starts[lane] + v * LANES, part, width - v * LANES);
        });
  }
}

// Calls take(bin, loop, value) for each vector of bins.
template <class Take>
INLINE void transform_columns(const Fft& fft, float* signals, Index loops, Index width, bool inverse,
                              Take take) {
  Scratch<Phasors> scratch(loops);
  Phasors* values = scratch;
  for (Index i = 0; i < width; i += 2 * LANES) {
    const Index left = width - i, beyond = min<Index>(LANES, left);
    for (Index loop = 0; loop < loops; loop++) {
      const Floats a = load(signals + loop * width + i, left),
                   b = load(signals + loop * width + i + beyond, left - beyond);
      values[loop] = exchanged({evens(a, b), odds(a, b)}, inverse);
    }
    fft.run(values);
    for (Index loop = 0; loop < loops; loop++) {
      const Phasors value = exchanged(values[fft.place(loop)], inverse);
      store(signals + loop * width + i, zip_low(value.re, value.im), left);
      store(signals + loop * width + i + beyond, zip_high(value.re, value.im), left - beyond);
      take(i / 2, loop, value);
    }
  }
}

// Calls take(channel, bin, loop, value) for each vector of bins, while the channel is in the cache.
template <bool INVERSE, class Take>
void transform_channels(const Array<float>& signals, const Array<float>& spectra, Take take) {
  const Index channels = signals.shape[0], loops = signals.shape[1], samples = signals.shape[2];
  const Fft along(samples), across(loops);
  const Index together = loops < 4 * LANES ? channels : 1;  // channels whose rows fill the lanes
  for (Index first = 0; first < channels; first += together) {
    transform_rows<INVERSE>(along, signals.at(first), spectra.at(first), together * loops, samples,
                            1 / float(loops * samples));
    for (Index channel = first; channel < first + together; channel++) {
      transform_columns(across, spectra.at(channel), loops, 2 * samples, INVERSE,
                        [&](Index bin, Index loop, Phasors value) { take(channel, bin, loop, value); });
    }
  }
}

}  // namespace

STEP transform(const Array<float>& signals, Index inverse, const Array<float>& spectra) {
  const auto ignore = [](Index, Index, Index, Phasors) {};
  inverse ? transform_channels<true>(signals, spectra, ignore)
          : transform_channels<false>(signals, spectra, ignore);
  return 0;
}

STEP take_spectra(const Residual& residual) {
  const Index bins = residual.samples();
  float* const map = residual.power.data;
  Scratch<float> scratch(residual.channels());
  float* scales = scratch;
  for (Index channel = 0; channel < residual.channels(); channel++)
    scales[channel] = residual.power_scale(channel);
  Floats top = {};
  transform_channels<false>(
      residual.values, residual.spectra, [=, &top](Index channel, Index bin, Index loop, Phasors value) {
        float* cells = map + loop * bins + bin;
        const Floats power = (channel ? load(cells, bins - bin) : Floats{}) + value.power() * scales[channel];
        store(cells, power, bins - bin);
        top = max(top, power);
      });
  return largest(top);
}

STEP subtract_weighted(const Array<const float>& change, double factor, const Residual& residual) {
  const Index size = change.size();
  const float *by = change.data, *weights = residual.weights.data;
  float* values = residual.values.data;
  for (Index i = 0; i < size; i += LANES) {
    const Index left = size - i;
    store(values + i, load(values + i, left) - load(weights + i, left) * load(by + i, left) * float(factor),
          left);
  }
  return 0;
}
