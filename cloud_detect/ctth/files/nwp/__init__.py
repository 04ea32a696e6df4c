"""Read NWP on pressure levels and single levels, from netCDF or GRIB, as the centres deliver it."""
