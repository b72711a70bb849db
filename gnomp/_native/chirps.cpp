// One round of GNOMP on many chirps. The twins are gnomp/_chirp/round.py and identify.py.
#include "chirp_fit.h"
#include "chirp_queue.h"

namespace {

enum { KEPT, WAITING, EXPLAINED };  // the rows of the reports

void load_lines(const Fit& fit, const Index (&rows)[LANES], Index capacity, Chirps& chirps) {
  for (Index k = 0; k < capacity; k++) chirps.lines[k] = Line{};
  chirps.count = 0;
  for (int lane = 0; lane < LANES; lane++) {
    const Index row = rows[lane];
    const double scale = 1 / fit.deviations[row];
    Index count = 0;
    for (Index k = 0; k < fit.count(row); k++) {
      const double* x = fit.amplitudes.at(row, k);
      if (x[0] == 0 && x[1] == 0) continue;
      Line& line = chirps.lines[count++];
      line.half_step[lane] = phase_of(fit.frequencies.at(row)[k] / double(2 * chirps.samples));
      line.amplitude.re[lane] = float(x[0] * scale), line.amplitude.im[lane] = float(x[1] * scale);
      line.present[lane] = -1;
    }
    chirps.count = max(chirps.count, count);
  }
}

void store_lines(const Chirps& chirps, int lane, Index row, const Fit& fit) {
  fit.counts[row] = 0;
  for (Index k = 0; k < chirps.count; k++) {
    const Line& line = chirps.lines[k];
    if (!line.present[lane]) continue;
    const Complex<double> amplitude = {line.amplitude.re[lane], line.amplitude.im[lane]};
    fit.append(row, int32_t(line.half_step[lane]) * (double(2 * chirps.samples) / TURN),
               amplitude.scaled(fit.deviations[row]));
  }
}

// The Rao statistic of every bin, from the FFT of the score.
class RaoTest {
 public:
  explicit RaoTest(Index samples) : bins(samples), fft(samples), statistics(samples) {}

  void take(Phasors* score, Floats given_information) {
    fft.run(score);
    spectrum = score, information = given_information;
    const Floats scale = 1 / information;
    for (Index bin = 0; bin < bins; bin++) statistics[bin] = spectrum[fft.place(bin)].power() * scale;
  }

  Floats highest(Ints& peak) const {
    Floats height = {};
    peak = Ints{};
    for (Index bin = 0; bin < bins; bin++) {
      peak = statistics[bin] > height ? int32_t(bin) - Ints{} : peak;
      height = max(statistics[bin], height);
    }
    return height;
  }

  // A lone line at this peak, by Jacobsen's estimator. The bins of its main lobe then wait for the next
  // round.
  Complex<double> take_line(int lane, Index peak, double& frequency) {
    const auto at = [&](Index bin) {
      const Phasors& value = spectrum[fft.place(wrapped(bin, bins))];
      return Complex<double>{value.re[lane], value.im[lane]};
    };
    const Complex<double> curvature = at(peak).scaled(2.) - at(peak - 1) - at(peak + 1);
    const double shift =
        clamp(curvature.dot(at(peak - 1) - at(peak + 1)) / (curvature.power() + 1e-30), -0.5, 0.5);
    for (Index bin = peak - MAIN_LOBE_BINS; bin <= peak + MAIN_LOBE_BINS; bin++)
      statistics[wrapped(bin, bins)][lane] = 0;
    frequency = double(peak) + shift;
    // Undo the straddle loss, and move the phase from sample 0 to the middle.
    return (at(peak) * phasor(double(peak * (bins - 1)) / double(2 * bins)))
        .scaled(1 / (sinc(shift) * double(information[lane])));
  }

 private:
  const Index bins;
  const Fft fft;
  Scratch<Floats> statistics;
  const Phasors* spectrum = nullptr;
  Floats information = {};
};

void identify(RaoTest& test, Floats threshold, Mask open, const Index (&rows)[LANES], const Fit& fit,
              const Array<double>& reports, const Index (&places)[LANES]) {
  Floats level = threshold;
  for (int added = 0; any(open); added++) {
    Ints peak;
    const Floats height = test.highest(peak);
    for (int lane = 0; lane < LANES; lane++) {
      const Index row = rows[lane];
      double frequency;
      if (!open[lane] || fit.counts[row] == fit.most()) {
        open[lane] = 0;
      } else if (height[lane] > level[lane] && added < LINES_PER_ROUND) {
        const Complex<double> amplitude = test.take_line(lane, peak[lane], frequency);
        fit.append(row, frequency, amplitude.scaled(fit.deviations[row]));
        reports.at(EXPLAINED)[places[lane]] += amplitude.power() / 2;
      } else {
        reports.at(WAITING)[places[lane]] = height[lane] > threshold[lane], open[lane] = 0;
      }
    }
    level = max(level, ADMITTED_SHARE * height);
  }
}

}  // namespace

STEP run_round(const Data& data, Index shares_noise, const Array<const int64_t>& open_rows,
               const Array<const double>& tolerances, const Array<const double>& to_add, double to_keep,
               const Fit& fit, const Array<double>& reports, const Array<double>& noise_terms) {
  const Index total = open_rows.size(), samples = data.width() / 2;
  const auto row_at = [&](Index place) { return wrapped(open_rows[place], data.loops()); };
  Index capacity = 0;
  for (Index place = 0; place < total; place++) capacity = max(capacity, fit.count(row_at(place)));
  const CellReader reader(data, 0);
  Chirps chirps(samples, capacity);
  Refinement refinement(chirps, capacity);
  RaoTest test(samples);
  Stragglers stragglers(capacity);
  for (Index next = 0; next < total || stragglers.count;) {
    Index places[LANES], rows[LANES];
    int used = int(min<Index>(LANES, total - next));
    const bool resumes = stragglers.is_full() || !used;
    if (resumes) {
      used = stragglers.resume(chirps, refinement, places);
    } else {
      for (int lane = 0; lane < LANES; lane++) places[lane] = next + min(lane, used - 1);
      next += used;
    }
    Floats scale = {}, tolerance = {}, threshold = {}, terms[5] = {};
    for (int lane = 0; lane < LANES; lane++) {
      rows[lane] = row_at(places[lane]), scale[lane] = float(1 / fit.deviations[rows[lane]]);
      tolerance[lane] = float(tolerances[places[lane]]), threshold[lane] = float(to_add[places[lane]]);
    }
    chirps.read(reader, rows, scale, shares_noise);
    if (!resumes) load_lines(fit, rows, capacity, chirps), refinement.start();
    const Mask open = refinement.run(first_lanes(used), tolerance, float(to_keep),
                                     next < total ? Stragglers::MOST_AT_ONCE : 0);

    Floats information = refinement.information;
    if (noise_terms) {
      chirps.write_noise_terms(terms);
      Floats energy = {};
      for (Index n = 0; n < samples; n++) energy += chirps.score[n].power();
      information = max(information, SCORE_INFORMATION * energy / 2);
    }
    for (int lane = 0; lane < used; lane++) {
      const Index place = places[lane];
      if (open[lane]) {
        stragglers.take(chirps, refinement, lane, place);
        continue;
      }
      store_lines(chirps, lane, rows[lane], fit);
      reports.at(KEPT)[place] = double(fit.counts[rows[lane]]),
      reports.at(WAITING)[place] = reports.at(EXPLAINED)[place] = 0;
      for (int k = 0; k < (noise_terms ? 5 : 0); k++) noise_terms.at(place)[k] = terms[k][lane];
    }
    test.take(chirps.score, information);
    identify(test, threshold, first_lanes(used) & ~open, rows, fit, reports, places);
  }
  double added = 0;
  for (Index place = 0; place < total; place++)
    added += double(fit.counts[row_at(place)]) - reports.at(KEPT)[place];
  return added;
}
