"""The compiled loops. They allocate nothing: Python hands them every array.

Both searches share likelihood.py and noise.py. One signal's lines: rows.py > newton.py > equations.py, and
between rounds, rounds.py > identify.py. A frame's: frame.py, steady.py, peaks.py and selection.py.
"""
