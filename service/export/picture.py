"""A released path of what is now part of the library."""

from gnomp_radar._plotting.picture import Maps as Maps
from gnomp_radar._plotting.picture import Subject as Subject
from gnomp_radar._plotting.picture import compose as compose
from gnomp_radar._plotting.picture import gather as gather
from gnomp_radar._plotting.picture import plain_maps as plain_maps
from gnomp_radar._plotting.picture import render as render
