"""One field from several sources of normal equations, with their weights estimated."""
