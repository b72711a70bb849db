"""The compiled loops. They allocate nothing: Python hands them every array.

`chirp` finds the lines of single signals, and `frame` serves the fit of a whole frame. Both rest on
likelihood.py, its table.py, and fft.py. The likelihood, the Rao test and the Newton refinement are those of
Zhu et al., arXiv 2307.00491 (sections II to IV, Algorithm 1). Each docstring gives its kernel's formula.
"""
