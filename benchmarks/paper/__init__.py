"""The experiments of Zhu et al., arXiv 2307.00491, on simulated data: `python -m benchmarks.paper`."""
