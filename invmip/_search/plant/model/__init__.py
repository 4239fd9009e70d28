"""The plant as the kernels see it, and the step that times one more job."""
