"""GNOMP over a whole frame: lines in two dimensions, with an amplitude of their own on each channel."""
