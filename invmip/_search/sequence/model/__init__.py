"""The problem as the kernels see it, and the incumbent."""
