"""The distance between targets and their truth, by Stone Soup's GOSPA metric."""

from collections.abc import Sequence

from stonesoup.metricgenerator.ospametric import GOSPAMetric
from stonesoup.types.state import State

from gnomp_radar.results import Target
from testbed.crowds import Places

GOSPA = GOSPAMetric(p=1, c=1.0)  # a missed or a false target costs 0.5 m


def gospa_m(found: Sequence[Target], truth: Places) -> float:
    states = [State([t.x_m, t.y_m]) for t in found], [State([place.real, place.imag]) for place in truth]
    return float(GOSPA.compute_gospa_metric(*states)[0].value["distance"])
