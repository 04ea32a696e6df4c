"""Link the kernels into a library for C and Fortran and into an executable, neither of which needs Python to run."""
