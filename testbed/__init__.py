"""What tests and benchmarks share: scenes with their truth, scorers, FFT chains and simulated devices."""
