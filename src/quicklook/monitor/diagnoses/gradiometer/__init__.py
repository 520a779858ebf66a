"""Faults of the gradiometer and of its attitude."""
