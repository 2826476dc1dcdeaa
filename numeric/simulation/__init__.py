"""The adaptive delay integrator and its generated kernels."""
