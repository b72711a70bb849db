"""What few-bit samples can tell, before any are taken: losses, detection probabilities and bounds.

The model is `estimate`'s: `Q(sensing @ Σ x·a(ω) + offset + noise)` with `a(ω)_n = exp(jωn)`, n < length.
A quantizer of None leaves the samples as they are. The mathematics is that of Zhu et al., arXiv 2307.00491.
"""

from gnomp._threshold import rao_threshold
from gnomp.theory._bounds import Bound, cramer_rao_bound
from gnomp.theory._detection import detection_probability, joint_detection_bound, required_snr_db
from gnomp.theory._information import approximate_one_bit_loss_db, information, snr_loss_db
from gnomp.theory._rao import rao_statistic

__all__ = [
    "Bound",
    "approximate_one_bit_loss_db",
    "cramer_rao_bound",
    "detection_probability",
    "information",
    "joint_detection_bound",
    "rao_statistic",
    "rao_threshold",
    "required_snr_db",
    "snr_loss_db",
]
