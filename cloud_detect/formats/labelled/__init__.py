"""Arrays with named axes and attributes, from netCDF or xarray: finding them, decoding them and lining them up."""
