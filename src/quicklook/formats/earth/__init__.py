"""Earth orientation, tide models and coastlines."""
