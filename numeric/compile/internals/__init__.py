"""Code that relies on numba's and llvmlite's internals, which any release may change."""
