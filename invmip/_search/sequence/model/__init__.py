"""The problem as the kernels see it, and the bounds on its optimum."""
