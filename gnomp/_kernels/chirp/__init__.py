"""GNOMP on one signal at a time, such as a chirp.

search.py has the loop. A round refines and prunes (rows.py > newton.py > equations.py), takes the FFT of the
score (spectrum.py), and adds lines (rounds.py > identify.py).
"""
