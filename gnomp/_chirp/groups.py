"""A batch whose rows come in groups that hold nearly the same lines."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from gnomp._chirp.observe import Observed
from gnomp._chirp.round import Fit
from gnomp._chirp.search import Rules, Search
from gnomp._native import Integers
from gnomp._tuning import PILOT_SAMPLES, WARM_TOLERANCE


def search_groups(observed: Observed, rules: Rules, groups: Integers) -> Fit:
    """A few pilot rows are solved from nothing and give the variance.

    Every row then starts from the lines of the nearest pilot in its group.
    """
    pilots, origins = choose_pilots(groups, observed.measurements)
    if not 0 < 2 * pilots.size <= groups.size:
        return Search(observed, rules).run()
    solved = Search(observed.take(pilots), rules).run()
    noise_var = rules.noise_var or 2 * (observed.unit * solved.deviations[0]) ** 2
    search = Search(observed, replace(rules, noise_var=noise_var, tolerance=WARM_TOLERANCE))
    used = solved.counts.max()
    fit = search.fit
    fit.counts[:], fit.frequencies[:, :used] = solved.counts[origins], solved.frequencies[origins, :used]
    fit.amplitudes[:, :used] = solved.amplitudes[origins, :used]
    return search.run()


def choose_pilots(groups: Integers, measurements: int) -> tuple[Integers, Integers]:
    """Rows that are spread through each group, and for every row the index of the nearest of them."""
    order = np.argsort(groups, kind="stable")
    labels = groups[order]
    first = labels.searchsorted(labels)
    sizes = labels.searchsorted(labels, "right") - first
    per_group = np.minimum(math.ceil(PILOT_SAMPLES / (measurements * max(np.unique(first).size, 1))), sizes)
    stretch = (np.arange(groups.size) - first) * per_group // sizes
    nearest = np.empty_like(order)
    nearest[order] = order[first + (2 * stretch + 1) * sizes // (2 * per_group)]
    pilots, origins = np.unique(nearest, return_inverse=True)
    return pilots, origins
