"""The values that pass between the other packages: blocks of observations, flags, errors and limits."""
