"""Orbit files, and the checks that they share."""
