"""Builds and solves a model in a worker process, and reports to a run."""
