"""Values of the field at points and on grids, from tables and netCDF."""
