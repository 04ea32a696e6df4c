"""Fortran namelists: their syntax, applying them, and writing them."""
