"""The semi-analytical theory: blocks by order, and the 1D and 2D FFT methods."""
