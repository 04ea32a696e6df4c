"""Read NWP on pressure levels and single levels, from netCDF or GRIB, as the centres deliver it."""

from cloud_detect.ctth.files.nwp.reader import read_nwp

__all__ = ["read_nwp"]
