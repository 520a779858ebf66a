"""The values that flow: series of gradients and orbits, and arcs. No input or output."""
