"""The NetCDF archive format."""
