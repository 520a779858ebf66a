"""Spikes, steps, transients and shakings."""
