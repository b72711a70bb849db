"""Displacement, breathing and heart rate of targets at rest, from the phase of their echoes.

docs/vitals.md states the methods and their limits. This is no medical device.
"""

from gnomp_radar._vitals._monitor import Vitals

__all__ = ["Vitals"]
