"""Imager scenes, NWP fields and cloud tops in files."""
