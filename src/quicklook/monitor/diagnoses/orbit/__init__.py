"""Faults of the orbit, and forces that the accelerometer missed."""
