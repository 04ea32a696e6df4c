"""What kernels stand on: declaring, compiling and caching them, CPU intrinsics, and threads."""
