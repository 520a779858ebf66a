"""The instruments: what they sample, and how they err."""
