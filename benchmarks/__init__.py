"""Whole-process timings beside the Fortran, and the synthetic scenes that they run on."""
