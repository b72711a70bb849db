"""Recorded frames, from every kind of file that people have."""
