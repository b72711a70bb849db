"""The released path of the views in `gnomp_radar._plotting`."""

from gnomp_radar import _plotting

__path__ = _plotting.__path__
