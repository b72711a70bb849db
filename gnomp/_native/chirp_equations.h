// The Newton equations of a chirp's lines as they would be if all samples had one weight.
//
// They then have a closed form. They are exact for unquantized samples, and otherwise precondition the
// conjugate gradients of chirp_newton.h. The twin, gnomp/_chirp/newton.py, solves the true equations
// directly.
#pragma once

#include "chirp_model.h"

// From line m to line k, the short way round.
INLINE Floats bins_apart(const Line& k, const Line& m, Index samples) {
  return to_floats(Ints(2 * (k.half_step - m.half_step))) * float(double(samples) / TURN);
}

class EvenEquations {
 public:
  EvenEquations(const Chirps& given, Index capacity)
      : chirps(given),
        overlaps(4 * capacity * capacity),
        frequencies(capacity * capacity),
        restraints(capacity * capacity),
        whitened(2 * capacity),
        shifts(capacity) {}

  // `information` is H = Σw / 2.
  void factorise(Floats information) {
    count = chirps.count, inverse_information = 1 / information;
    write_overlaps();
    write_restraints(information);
    // With the amplitudes eliminated, a real system in the frequencies is left.
    eliminate(overlaps, 2 * count, count);
    for (Index k = 0; k < count; k++) {
      for (Index m = 0; m <= k; m++) {
        const Floats alike = chirps.lines[k].amplitude.dot(chirps.lines[m].amplitude) * information;
        frequencies[k * count + m] = alike * overlap(count + k, count + m) + restraints[k * count + m];
      }
    }
    eliminate(frequencies, count, count);
  }

  void solve(const LineStep* gradient, LineStep* step) {
    const Line* lines = chirps.lines;
    for (Index k = 0; k < 2 * count; k++) {
      Phasors value = k < count ? gradient[k].amplitude : Phasors{};
      for (Index m = 0; m < min(k, count); m++) value = value - whitened[m].scaled(overlap(k, m));
      whitened[k] = value;
    }
    for (Index k = 0; k < count; k++) {
      Floats value = gradient[k].frequency + lines[k].amplitude.dot(whitened[count + k]);
      for (Index m = 0; m < k; m++) value -= frequencies[k * count + m] * shifts[m];
      shifts[k] = value;
    }
    for (Index k = count; k--;) {
      Floats value = shifts[k] * frequencies[k * count + k];
      for (Index m = k + 1; m < count; m++) value -= frequencies[m * count + k] * step[m].frequency;
      step[k].frequency = value, whitened[count + k] = lines[k].amplitude.scaled(value);
    }
    for (Index k = count; k--;) {
      Phasors value = whitened[k].scaled(overlap(k, k) * inverse_information);
      for (Index m = k + 1; m < 2 * count; m++) value = value - whitened[m].scaled(overlap(m, k));
      step[k].amplitude = whitened[k] = value;
    }
  }

  // The pull of the restraints on line k's frequency, after this step.
  Floats restraint(const LineStep* step, Index k) const {
    Floats pull = {};
    for (Index m = 0; m < count; m++) pull += restraints[k * count + m] * step[m].frequency;
    return pull;
  }

 private:
  Floats& overlap(Index row, Index column) const { return overlaps[row * 2 * count + column]; }

  // The lower triangle of the inner products of the atoms and their slopes j·u·atom. They are Dirichlet's
  // kernel D = sin(δ/2) / (N·sin(δ/2N)), its derivative D', and -D''.
  void write_overlaps() {
    const float samples = float(chirps.samples), spread = 1 - 1 / square(samples);
    const uint32_t nudge = phase_of(0.05 / double(chirps.samples));  // nearer than this, the terms cancel
    for (Index k = 0; k < count; k++) {
      const Line& line = chirps.lines[k];
      overlap(k, k) = all(1 + CHIRP_RIDGE), overlap(count + k, k) = Floats{};
      overlap(count + k, count + k) = all(spread / 12 * (1 + CHIRP_RIDGE));
      for (Index m = 0; m < k; m++) {
        const Line& other = chirps.lines[m];
        const Mask too_near = abs(bins_apart(line, other, chirps.samples)) < 0.05f;
        const Words difference = line.half_step - other.half_step + (Words(too_near) & nudge);
        const Phasors fast = phasor(difference * uint32_t(chirps.samples)), slow = phasor(difference);
        const Floats inverse = only(line.present & other.present, 1 / (samples * slow.im));
        const Floats kernel = fast.im * inverse, slope = (fast.re - kernel * slow.re) * inverse / 2;
        overlap(k, m) = kernel, overlap(count + k, m) = slope, overlap(count + m, k) = -slope;
        overlap(count + k, count + m) = spread / 4 * kernel + slope * slow.re * inverse;
      }
    }
  }

  void write_restraints(Floats information) {
    const auto wald = [&](Index k) { return information * chirps.lines[k].amplitude.power(); };
    for (Index k = 0; k < count; k++) {
      Mask crowded = {};
      Floats ties = {};
      for (Index m = 0; m < count; m++) {
        if (m == k) continue;
        const Floats distance = abs(bins_apart(chirps.lines[k], chirps.lines[m], chirps.samples));
        const Floats tie = only(distance < TIED_BINS, min(wald(k), wald(m)) / 12);
        restraints[k * count + m] = -tie, ties += tie;
        crowded |= (distance < 1) & chirps.lines[m].present;
      }
      const Floats damping = only(crowded, CROWDED_DAMPING * sqrt(wald(k)));
      restraints[k * count + k] = ties + damping + float(1 / square(2 * PI * double(LONGEST_STEP_BINS)));
    }
  }

  // L·D·Lᵀ over the first `pivots` columns, with 1 / D on the diagonal. The rest becomes the Schur
  // complement.
  void eliminate(Floats* matrix, Index size, Index pivots) {
    Scratch<Floats> scratch(size);
    Floats* scaled = scratch;
    for (Index i = 0; i < size; i++) {
      Floats* row = matrix + i * size;
      const Floats least = row[i] * (CHIRP_RIDGE / 10);
      for (Index j = 0; j <= i; j++) {
        const Floats* above = matrix + j * size;
        Floats value = row[j];
        for (Index m = 0; m < min(j, pivots); m++) value -= scaled[m] * above[m];
        if (j == i) {
          row[j] = j < pivots ? 1 / max(value, least) : max(value, least);
        } else {
          scaled[j] = value, row[j] = j < pivots ? value * above[j] : value;
        }
      }
    }
  }

  const Chirps& chirps;
  Index count = 0;
  Floats inverse_information = {};
  Scratch<Floats> overlaps, frequencies, restraints;
  Scratch<Phasors> whitened;
  Scratch<Floats> shifts;
};
