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
OUTLIER_DEVIATIONS = 7.0  # [rooms] of a segment's score energy, which noise then reaches in no frame
RAREST_CODE = 15.0  # [rooms] the squared score of one code that noise gives once in a frame
ABOVE_NEIGHBOURS = 4.0  # [rooms] a burst is in one loop. A misfit is in the loops beside it too.
ABOVE_MEDIAN = 15.0  # [rooms] over the median of all loops, which finds a burst that lasts several
LEAST_OUTLIER_SHARE = 0.005  # [rooms] of the frame's score energy. Less lifts the floor by 0.02 dB at most.
RESCORED_SHARE = 0.02  # [rooms] of that energy. If the outliers change by more, the score is taken anew.

# ---- Any line

KEPT_SHARE = 0.8  # [scenes] of the threshold. A line near it would else come and go with the other steps.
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
RETAINED_SHARE = 0.25  # [scenes] of its peak. A new line that keeps less was a product of another.
SCREEN = 0.55  # [scenes] of the level. A cell below it is not interpolated, which spares most of the work.
MAX_STATIC_LINES = 24  # the prior variance of the static part takes up the rest
MAX_MOVING_LINES = 16  # the dense part takes up the rest
MAX_LINES_OF_ONE_LOOP = 32  # where there is neither
STATIC_ROUNDS = 4  # searches for static lines in one pass

# ---- The order in which lines enter

DOMINANT_SHARE = 0.04  # [scenes] of the highest peak. Lower ones may be its harmonics, and wait a pass.
SIDELOBE_SHARE = 1e-3  # [scenes] the same where there are none: what a first estimate leaves of a line
SHARE_FALL = 0.3  # [scenes] by which the share falls in each pass of the dense part
UNEVEN = 0.1  # [scenes] the weights' relative variance above which the parts' steps disturb each other
FAR_FROM_EVEN = 0.5  # [scenes] above it, many peaks are products of a few lines, and no sign of clutter

# ---- The static part

LEAST_STATIC_VARIANCE = 0.05  # [rooms] of a mean's noise. At zero, the values could never leave their lines.
CENSORED_FROM = 0.3  # [scenes] the prior variance above which Laplace's method fails on one-sided values
EDGE_BLUR = 0.45  # [scenes] the deviation of the extreme of a value's noise over the loops
MIXED_SHARE = 0.1  # [scenes] of the white noise. Where the products exceed it, they enter the threshold.

# ---- The dense part

KEPT_NOISE = 1e-3  # [scenes] the chance that a cell of noise alone survives the shrinkage
DAMPING = 0.4  # [scenes] times the weights' relative variance. An undamped step diverges on clipped values.

# ---- A frame's noise and convergence

LONGEST_RISE = 0.25  # [scenes] of a Newton step in 1/σ, as a share of it. The score is stale after more.
LONGEST_FALL = 0.9  # 1/σ at most grows by this share in a step
EXPLAINED_FALL = 0.8  # [scenes] the share of σ that may go with the power of lines which have just entered
LEAST_CURVATURE = 1e-3  # of the whole. With 1-bit codes, the fitted lines may take nearly all of it.
AIMED_FALL = 0.6  # [rooms] of σ in a pass. After a longer fall, codes near an edge pass for outliers.
UNEVEN_FILLING = 2.0  # [rooms] the most by which σ may exceed what the share of changing codes gives
SETTLED = 0.02  # [scenes] of the noise: the error that a step's linearization may leave. That is 0.09 dB.
SECOND_ORDER = 0.25  # [scenes] the products that a step leaves, over its size, where weights are even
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
DISAGREEMENT = 0.4  # [rooms] of a line's power. If the Hann spectrum differs by more, the line is no point.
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
FINE_TOLERANCE = 0.015  # nats a line that may be left. It adds 1 % to the variance of an estimate.
WARM_TOLERANCE = 0.5  # [scenes] the same from a frame's lines, which are nearer the truth than the maximum
ROUGH_TOLERANCE = 2.0  # [chirps] the same while more lines are to come

# ---- A chirp's search

MAIN_LOBE_BINS = 2  # on each side of a new line, which wait for the next round
LINES_PER_ROUND = 3  # [chirps] more save no time, since more are dropped again
ADMITTED_SHARE = 0.25  # [chirps] of the highest peak. The third harmonic of 1-bit codes has a ninth.
SCORE_INFORMATION = 0.9  # [chirps] of the score's energy: the least information while σ is still unknown

# ---- A chirp's noise

NOISE_SETTLED = 0.4  # [chirps] of its own standard error, below which a step of σ is not taken
CHIRP_LONGEST_FALL = 0.95  # 1/σ at most grows by this share in a step
CHIRP_LONGEST_RISE = 2.0  # σ at most grows by this factor
NOISE_FALLING = 0.8  # [chirps] if σ falls below this share, new lines may be products of the old ones
LEAST_VARIANCE_LEFT = 0.4  # [chirps] after the power of new lines has been taken off in advance
PILOT_SAMPLES = 4096  # from which a group's σ is estimated, to about 1 %
PILOT_NOISE_TOLERANCE = 0.02  # the share of σ at which a frame's pilot chirps have settled

# ---- Starting a chirp from its frame

VISIBLE_SHARE = 0.3  # [scenes] of a chirp's threshold. Noise seldom lifts a weaker echo above it.
START_SHARE = 0.7  # [scenes] the same for the amplitude that an echo has in this chirp
START_APART_BINS = 0.7  # [scenes] closer echoes are one line in a chirp
START_RIDGE = 1e-5  # of the samples. It keeps float32's projection regular.
VARIANCE_ROUNDS = 4  # in which the echoes too weak for a chirp are added to its noise
UNEXPLAINED_LINES = 2.0  # [scenes] lines at the threshold. If the echoes leave more power, pilots are solved.
