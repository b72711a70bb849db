"""A released path of what is now part of the library."""

from gnomp_radar._plotting.picture import Maps, Subject, compose, gather, plain_maps, render

__all__ = ["Maps", "Subject", "compose", "gather", "plain_maps", "render"]
