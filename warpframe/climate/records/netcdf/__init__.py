"""Records in NetCDF files, by the CF conventions."""
