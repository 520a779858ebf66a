"""Fields from several sources, and normal equations for other groups."""
