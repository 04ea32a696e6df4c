"""What kernels stand on: declaring, compiling and caching them, CPU intrinsics, threads and processes."""
