"""The stochastic model: noise spectra, whitening and robust weights."""
