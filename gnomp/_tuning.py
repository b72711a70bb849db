"""Every constant of the estimator that the model leaves open. The build hands them to C++ as tuning.h.

docs/method.md has the equations, and "The constants" there says what the tuned ones are worth. A mark in
front of each reason says where the value is from:

    [scenes]  tuned on simulated scenes of seeds 200 to 215, and on real frames with their phases turned.
              The figures in the docs are of other seeds.
    [rooms]   tuned on the real recordings of docs/bits.md, and on simulated scenes.
    [chirps]  tuned on single simulated chirps of up to eight lines, at every bit depth.
    no mark   follows from the arithmetic, or bounds the work.

Deviations are the noise's, per real value. Distances are in bins of the unpadded FFT.
"""

# ---- The likelihood

UNBOUNDED = 1e12  # stands for an infinite edge, and can be squared in float32
SMALLEST = 1e-12  # the least deviation, for the same reason
NARROWEST_CELL = 0.04  # in deviations. Below it, float32 loses the difference of two probabilities.
FLOAT32_RANGE = 2e-5  # the least deviation over the largest value. Below it, rounding passes for lines.
FINEST = 50.0  # [scenes] the widest cell in deviations. In wider ones, too few values are near an edge.

# ---- Outliers

SEGMENT = 8  # samples that are left out together. One vector of AVX-512 holds their 16 values.
# [rooms] An outlier's score energy is this many of its own deviations above the mean, which noise does not
# reach.
OUTLIER_DEVIATIONS = 7.0
RAREST_CODE = 15.0  # [rooms] the squared score of one code that noise gives once in a frame
# [rooms] A burst has this many times the energy of the neighbouring chirps. A model's misfit shows in those
# too.
ABOVE_NEIGHBOURS = 4.0
# [rooms] A burst that lasts several chirps is found at this many times the median energy of all chirps.
ABOVE_MEDIAN = 15.0
LEAST_OUTLIER_SHARE = 0.005  # [rooms] of the frame's score energy. Less lifts the floor by 0.02 dB at most.
RESCORED_SHARE = 0.02  # [rooms] of that energy. If the outliers change by more, the score is taken anew.

# ---- Any line

# [scenes] A line is kept down to this share of the threshold. Without this hysteresis, a marginal line would
# come and go.
KEPT_SHARE = 0.8
MOST_FAILURES = 2  # rounds in which all new lines are dropped again, after which the search ends
WORST_STRADDLE = 0.4  # sinc²(1/2): what is left of a line's power half a bin away
LONGEST_STEP_BINS = 0.35  # the likelihood is concave to about this distance from a line's frequency

# ---- A frame's lines

FEWEST_LOOPS = 4  # with fewer, the Doppler axis has no cells beside the main lobe of zero
SLOWEST_BINS = 0.25  # [rooms] a slower line has under a fifth of its power outside the static part
CLOSEST_FRAME_BINS = 0.7  # [rooms] closer lines take large amplitudes that cancel
AMPLITUDE_RIDGE = 1e-3  # of the information. It keeps the equations regular on a clipped channel.
DRIFT_FROM_BINS = 2.0  # [rooms] a slower line's drift is confounded with the static part
DRIFT_BINS = 0.05  # [rooms] the deviation of the Gaussian prior of a line's drift
# [scenes] A new line whose refined statistic is below this share of its peak's is dropped, as a distortion
# product of another line.
RETAINED_SHARE = 0.25
SCREEN = 0.55  # [scenes] of the level. A cell below it is not interpolated, which spares most of the work.
MAX_STATIC_LINES = 24  # the prior variance of the static part takes up the rest
MAX_MOVING_LINES = 16  # the dense part takes up the rest
MAX_LINES_OF_ONE_LOOP = 32  # where there is neither
STATIC_ROUNDS = 4  # searches for static lines in one pass

# ---- The order in which lines enter

# [scenes] Where there are many echoes, only those with this share of the total echo power get lines. The
# value is for 1 bit, and grows with the square of the quantizer's cell count, up to 0.5.
DOMINANT_SHARE = 0.04
# [scenes] A first estimate leaves this share of a line's power as sidelobes. Peaks below this share of the
# highest wait, even where there are no harmonics.
SIDELOBE_SHARE = 1e-3
# [scenes] Each pass of the dense part multiplies the share below which peaks wait by this, or by less.
SHARE_FALL = 0.3
UNEVEN = 0.1  # [scenes] the weights' relative variance above which the parts' steps disturb each other
# [scenes] Above this relative variance of the weights, many peaks are taken for the distortion products of a
# few lines, and not for clutter.
FAR_FROM_EVEN = 0.5

# ---- The static part

# [rooms] The least prior variance of a static value, over the noise variance of a mean over the loops. At
# zero, the values could never depart from the static lines.
LEAST_STATIC_VARIANCE = 0.05
CENSORED_FROM = 0.3  # [scenes] the prior variance above which Laplace's method fails on one-sided values
# [scenes] The standard deviation of the maximum of the noise over the loops, in noise deviations.
EDGE_BLUR = 0.45
# [scenes] Distortion products enter the detection threshold once they exceed this share of the white noise.
MIXED_SHARE = 0.1

# ---- The dense part

KEPT_NOISE = 1e-3  # [scenes] the chance that a cell of noise alone survives the shrinkage
DAMPING = 0.4  # [scenes] times the weights' relative variance. An undamped step diverges on clipped values.

# ---- A frame's noise and convergence

# [scenes] One step lowers 1/σ by at most this share. After a longer step the score would be stale.
LONGEST_RISE = 0.25
LONGEST_FALL = 0.9  # The limit on the Newton step b. One step multiplies 1/σ² by (1 + b)/(1 - b).
EXPLAINED_FALL = 0.8  # [scenes] Subtracting the power of newly fitted echoes lowers σ by at most this share.
# A floor on the noise curvature, as a share of its value before other parameters are eliminated. With 1-bit
# codes, eliminating them may leave almost none.
LEAST_CURVATURE = 1e-3
# [rooms] While σ is led down to the estimate from code changes, each pass keeps at least this share of it.
# After a larger fall, codes near an edge look like outliers.
AIMED_FALL = 0.6
UNEVEN_FILLING = 2.0  # [rooms] the most by which σ may exceed what the share of changing codes gives
SETTLED = 0.02  # [scenes] of the noise: the error that a step's linearization may leave. That is 0.09 dB.
# [scenes] With even weights, a line's step leaves this share of its distortion products for each noise power
# of the step's size.
SECOND_ORDER = 0.25
LONGEST_MOVING_STEP = 0.5  # [scenes] in noise powers. After a longer step, the score is taken anew.
MAX_PASSES = 40  # a frame that needs more is reported as not converged

# ---- Detection

FLOOR_DEGREES = 2000  # of the cells over which the floor is averaged, which leaves it an error of 3 %
FLOOR_CHANCE = 0.01  # the chance that a cell of noise is capped in that average
FLOOR_ROUNDS = 40  # of capping and averaging
FLOOR_TOLERANCE = 0.05  # the change at which they end, which is near the floor's own error
GUARD_CELLS = 2  # the main lobe of the Hann window
TRAINING_CELLS = 8  # [rooms] on each side. A person's echoes fill under half of such a window.
SAME_PEAK_BINS = 1.2  # [rooms] a slow peak this near to a mover's is that mover
DRIFT_BALANCE = 2.0  # [rooms] clutter that drifts shows alike at +1 and -1 bin, and a mover on one side
STATIC_DEVIATIONS = 2.5  # [rooms] of its own error, within which a velocity is reported as zero
# [rooms] A line is not a point echo if the Hann-windowed spectrum differs from it by more than this share.
DISAGREEMENT = 0.4
CHAIN = 2  # [rooms] more lines than this within two bins model one extended target

# ---- Leakage

SPREAD = 0.01  # [rooms] of an echo's power, which its own change in a frame puts beside it
CLUTTER_SPREAD = 1e-3  # [rooms] of a static echo's power, which phase noise puts one Doppler bin away
IMAGE = 1e-3  # [rooms] of an echo's power, at its mirror image from I/Q imbalance

# ---- A chirp's Newton steps

CHIRP_RIDGE = 1e-4  # of the information. It keeps float32's equations regular when lines coincide.
CLOSEST_CHIRP_BINS = 0.25  # [chirps] no step brings two lines closer
TIED_BINS = 0.3  # [chirps] closer lines move together
CROWDED_DAMPING = 0.1  # [chirps] of a line within one bin of another, where the quadratic model is poor
SHORTEST_SHARE = 0.125  # of a step, at which its halving ends
MAX_EVALUATIONS = 40  # of the likelihood, in one round
MAX_DIRECTIONS = 12  # of conjugate gradients, in one step
# Refinement stops when less than this many nats a line are left to gain. That adds 1 % to the variance of an
# estimate.
FINE_TOLERANCE = 0.015
# [scenes] The tolerance for a chirp that starts from its frame's lines, which are nearer the truth than the
# chirp's own maximum-likelihood estimate.
WARM_TOLERANCE = 0.5
ROUGH_TOLERANCE = 2.0  # [chirps] The tolerance while more lines are to come.

# ---- A chirp's search

MAIN_LOBE_BINS = 2  # Peaks within this many bins of a new line wait for the next round.
LINES_PER_ROUND = 3  # [chirps] more save no time, since more are dropped again
ADMITTED_SHARE = 0.25  # [chirps] of the highest peak. The third harmonic of 1-bit codes has a ninth.
# [chirps] While σ is being estimated, the information H is at least this share of the score's energy Σφ² / 2.
SCORE_INFORMATION = 0.9

# ---- A chirp's noise

NOISE_SETTLED = 0.4  # [chirps] of its own standard error, below which a step of σ is not taken
CHIRP_LONGEST_FALL = 0.95  # The limit on the Newton step b, as in LONGEST_FALL.
CHIRP_LONGEST_RISE = 2.0  # σ at most grows by this factor
NOISE_FALLING = 0.8  # [chirps] if σ falls below this share, new lines may be products of the old ones
# [chirps] Subtracting the power of new lines leaves at least this share of the noise variance.
LEAST_VARIANCE_LEFT = 0.4
PILOT_SAMPLES = 4096  # from which a group's σ is estimated, to about 1 %
PILOT_NOISE_TOLERANCE = 0.02  # the share of σ at which a frame's pilot chirps have settled

# ---- Starting a chirp from its frame

VISIBLE_SHARE = 0.3  # [scenes] of a chirp's threshold. Noise seldom lifts a weaker echo above it.
START_SHARE = 0.7  # [scenes] the same for the amplitude that an echo has in this chirp
START_APART_BINS = 0.7  # [scenes] closer echoes are one line in a chirp
START_RIDGE = 1e-5  # of the samples. It keeps float32's projection regular.
VARIANCE_ROUNDS = 4  # in which the echoes too weak for a chirp are added to its noise
# [scenes] Pilot chirps are solved if the frame's echoes leave more power unexplained than this many lines at
# the detection threshold would have.
UNEXPLAINED_LINES = 2.0
