// Refine and prune the lines of a chirp in each lane. The twin is gnomp/_chirp/newton.py.
//
// A Newton step is solved by conjugate gradients, which mostly need one or two directions. They update the
// score to first order, so a short enough step needs no second evaluation of the likelihood.
#pragma once

#include "chirp_equations.h"

// Where each lane's climb stands, between two evaluations.
struct Progress {
  Floats best = all(-3e38f);  // the log-likelihood before the step
  Floats length = all(1);     // the share of the step that has been taken
  Floats dropped = {};        // lines that were taken out instead
  Floats evaluations = {};
  Mask may_prune = ~Mask{};
};

class Refinement {
 public:
  Refinement(Chirps& given, Index capacity)
      : before(capacity),
        step(capacity),
        chirps(given),
        equations(given, capacity),
        gradient(capacity),
        preconditioned(capacity),
        direction(capacity) {}

  void start() {
    progress = {};
    for (Index k = 0; k < chirps.count; k++) before[k] = chirps.lines[k], step[k] = LineStep{};
  }

  // Climbs until less than `tolerance` nats a line are left, and drops the lines that fail `threshold`.
  // It stops early once no more than `stragglers` lanes are open, and returns those.
  Mask run(Mask open, Floats tolerance, float threshold, int stragglers) {
    auto& [best, length, dropped, evaluations, may_prune] = progress;
    do {
      const Evaluation now = chirps.evaluate(open);
      information = open ? now.weights / 2 + 1e-9f : information;
      open &= evaluations < float(MAX_EVALUATIONS);
      evaluations += 1;

      // Go back where the last step lowered the likelihood, or the lines that were dropped would have passed.
      const Floats gain = now.log_likelihood - best, nats = tolerance * line_count();
      const Mask pruned = dropped > 0, needed = open & pruned & (-2 * gain > dropped * threshold);
      const Mask overshot = open & ~pruned & ~(gain > 0) & (length > 0);
      const Mask stalled = open & ~pruned & ~overshot & ((gain < nats) | (length == 0));
      const Mask climbing = open & ~needed & ~overshot & ~stalled;
      length = overshot ? only(length > SHORTEST_SHARE, length / 2) : all(1);
      best = needed ? all(-3e38f) : overshot ? best : now.log_likelihood;
      may_prune &= ~needed;

      const Mask converged =
          any(climbing) ? stalled | (climbing & (plan(now, climbing, nats) < nats)) : stalled;
      move(climbing | overshot | needed, length);
      best += only(converged & climbing, promised);
      dropped = drop_failing(converged & may_prune, threshold);
      open &= ~converged | (dropped > 0);
    } while (sum(only(open, all(1))) > float(stragglers));
    return open;
  }

  Progress progress;
  Scratch<Line> before;  // the lines from which the step starts
  Scratch<LineStep> step;
  Floats information = all(1);  // H = Σw / 2

 private:
  Floats line_count() const {
    Floats count = {};
    for (Index k = 0; k < chirps.count; k++) count += only(chirps.lines[k].present, all(1));
    return max(count, 1.f);
  }

  // Goes the share `length` of the step from where it was planned.
  void move(Mask moving, Floats length) {
    const float to_half_step = float(TURN / (4 * PI * double(chirps.samples)));
    for (Index k = 0; k < chirps.count; k++) {
      Line& line = chirps.lines[k];
      const Floats shift = step[k].frequency * length * to_half_step;
      const Phasors amplitude = before[k].amplitude + step[k].amplitude.scaled(length);
      line.half_step =
          moving ? before[k].half_step + Words(to_ints(only(abs(shift) < 1e9f, shift))) : line.half_step;
      line.amplitude = either(moving, amplitude, line.amplitude);
      line.present = moving ? before[k].present : line.present;
    }
  }

  // Takes out the lines that fail Wald's test, for the next evaluation to confirm. Returns how many.
  // Of several, the strongest stays for another test.
  Floats drop_failing(Mask tested, float threshold) {
    const auto is_weak = [&](const Line& line) {
      return tested & line.present & (information * line.amplitude.power() < threshold);
    };
    Floats weak = {}, strongest = {}, dropped = {};
    for (Index k = 0; k < chirps.count; k++) {
      const Line& line = chirps.lines[k];
      weak += only(is_weak(line), all(1));
      strongest = max(strongest, only(is_weak(line), line.amplitude.power()));
    }
    for (Index k = 0; k < chirps.count; k++) {
      Line& line = chirps.lines[k];
      const Mask fails = is_weak(line) & ((weak < 2) | (line.amplitude.power() < 0.9999f * strongest));
      remember(k, tested);
      line.amplitude = either(fails, Phasors{}, line.amplitude), line.present &= ~fails;
      dropped += only(fails, all(1));
    }
    return dropped;
  }

  void remember(Index k, Mask lanes) {
    const Line& line = chirps.lines[k];
    before[k] = {lanes ? line.half_step : before[k].half_step,
                 either(lanes, line.amplitude, before[k].amplitude),
                 lanes ? line.present : before[k].present};
    step[k] = {either(lanes, Phasors{}, step[k].amplitude), only(~lanes, step[k].frequency)};
  }

  Floats inner(const LineStep* a, const LineStep* b) const {
    Floats total = {};
    for (Index k = 0; k < chirps.count; k++)
      total += a[k].amplitude.dot(b[k].amplitude) + a[k].frequency * b[k].frequency;
    return total;
  }

  // Writes the Newton step of these lanes, and its predicted gain to `promised`. Returns an estimate of the
  // nats that are left to gain after it.
  Floats plan(const Evaluation& now, Mask lanes, Floats nats) {
    const Index count = chirps.count;
    const Floats values = all(float(2 * chirps.samples)), mean_weight = now.weights / values + 1e-12f;
    // The expected ratio of one conjugate direction's gain to the previous one's. It is 0 with even weights,
    // where the first direction is exact.
    const Floats next_share = min((now.squared_weights / (values * square(mean_weight)) - 1) / 4, 1.f);
    // Samples at the model's peaks have low weights, so the curvature in its overall scale is lower than the
    // equal-weight preconditioner assumes.
    const Floats even = now.power * mean_weight + 1e-9f;
    const Floats scale_slack = 1 / min(now.weighted_power + 1e-3f * even, even) - 1 / even;

    for (Index k = 0; k < count; k++) remember(k, lanes), direction[k] = LineStep{};
    promised = Floats{};
    if (!count) return Floats{};
    equations.factorise(information);
    Floats left = {}, mean_square = {}, last_slope = all(1), last_gain = all(3e38f);
    Mask going = lanes;
    for (int turn = 0; turn < MAX_DIRECTIONS && any(going); turn++) {
      chirps.write_gradient(gradient);
      Floats pull = {};
      for (Index k = 0; k < count; k++) {
        if (turn) gradient[k].frequency -= equations.restraint(step, k);
        pull += gradient[k].amplitude.dot(chirps.lines[k].amplitude) * scale_slack;
      }
      equations.solve(gradient, preconditioned);
      for (Index k = 0; k < count; k++)
        preconditioned[k].amplitude = preconditioned[k].amplitude + chirps.lines[k].amplitude.scaled(pull);
      const Floats slope = inner(gradient, preconditioned);
      left = going ? slope / 2 : left;
      going &= slope > (turn ? nats : all(1e-9f));
      if (!any(going)) break;

      for (Index k = 0; k < count; k++) {
        const Floats kept = slope / last_slope;
        direction[k] = {
            either(going, preconditioned[k].amplitude + direction[k].amplitude.scaled(kept), Phasors{}),
            only(going, preconditioned[k].frequency + direction[k].frequency * kept)};
      }
      const Phasors sizes = chirps.write_change(direction);
      Floats curvature = sizes.re + 1e-3f * slope;
      for (Index k = 0; k < count; k++)
        curvature += direction[k].frequency * equations.restraint(direction, k);
      const Floats length = only(going, slope / curvature), gain = only(going, length * slope / 2);
      for (Index k = 0; k < count; k++) {
        step[k] = {step[k].amplitude + direction[k].amplitude.scaled(length),
                   step[k].frequency + direction[k].frequency * length};
      }
      chirps.follow_change(length);
      left = going ? gain * max(next_share, min(gain / last_gain, 1.f)) : left;
      promised += gain, last_slope = slope, last_gain = gain;
      if (chirps.kind != Kind::exact) mean_square += square(length) * sizes.im / values;
      going &= left > max(nats / 2, promised * min(mean_square / 2, 0.3f));
    }
    // Estimate the error of linearizing the score, and of linearizing each atom in its frequency.
    Floats missed = promised * mean_square / 2;
    for (Index k = 0; k < count; k++) {
      const Floats spread = square(step[k].frequency) / 12;
      missed +=
          information * spread * (chirps.lines[k].amplitude.power() * spread + step[k].amplitude.power()) / 2;
    }
    left += min(missed, promised);
    stretch(lanes & (left >= nats), 1 - min(now.weighted_power / even, 1.f));
    const Floats share = allowed_share();
    for (Index k = 0; k < count; k++) {
      const Floats factor = lanes ? share : all(1);
      step[k] = {step[k].amplitude.scaled(factor), step[k].frequency * factor};
    }
    return share < 1 ? all(3e38f) : left;
  }

  // Lengthens the part of a step that makes all lines grow, since the curvature falls as they do. Where they
  // saturate the quantizer, ln p ≈ -A / scale - B·scale, so a Newton step g should be (1 - 2g)^-½ - 1.
  void stretch(Mask lanes, Floats saturation) {
    Floats growth = {}, power = all(1e-9f);
    for (Index k = 0; k < chirps.count; k++) {
      growth += chirps.lines[k].amplitude.dot(step[k].amplitude), power += chirps.lines[k].amplitude.power();
    }
    const Floats g = clamp(growth / power, all(0), all(0.4f));
    const Floats extra = only(lanes, saturation * (1 / (sqrt(1 - 2 * g) * (1 + g)) - 1));
    for (Index k = 0; k < chirps.count; k++) {
      step[k].amplitude = step[k].amplitude + (chirps.lines[k].amplitude + step[k].amplitude).scaled(extra);
    }
  }

  // The largest share of the step that is safe to take. No line may leave its main lobe, or come too close to
  // one that it is not tied to.
  Floats allowed_share() const {
    Floats excess = all(1);
    for (Index k = 0; k < chirps.count; k++) {
      const Line& line = chirps.lines[k];
      excess = max(excess, abs(step[k].frequency) / float(2 * PI * double(LONGEST_STEP_BINS)));
      for (Index m = 0; m < k; m++) {
        const Floats distance = bins_apart(line, chirps.lines[m], chirps.samples);
        const Floats approach = (step[m].frequency - step[k].frequency) / float(2 * PI);
        const Mask free = line.present & chirps.lines[m].present & (abs(distance) >= TIED_BINS);
        excess = max(
            excess, only(free, (distance > 0 ? approach : -approach) / (abs(distance) - CLOSEST_CHIRP_BINS)));
      }
    }
    return 1 / excess;
  }

  Chirps& chirps;
  EvenEquations equations;
  Scratch<LineStep> gradient, preconditioned, direction;
  Floats promised = {};
};
