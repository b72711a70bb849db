"""A released path of what is now part of the library."""

from gnomp_radar._plotting.history import MAX_DETECTIONS as MAX_DETECTIONS
from gnomp_radar._plotting.history import MAX_MOMENTS as MAX_MOMENTS
from gnomp_radar._plotting.history import History as History
from gnomp_radar._plotting.history import Moment as Moment
from gnomp_radar._plotting.history import Track as Track
