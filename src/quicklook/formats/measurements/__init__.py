"""Gradients, attitude, accelerations and orbits."""
