"""The non-uniform FFT behind the fast synthesis: a grid in a shell, and its interpolation."""
