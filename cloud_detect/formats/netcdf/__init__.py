"""Sounder data in netCDF: our own files, and other people's."""
