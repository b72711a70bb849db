"""GNOMP on single signals, such as chirps: docs/method.md, "A chirp"."""
