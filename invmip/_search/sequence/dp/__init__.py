"""Beam search over a dynamic programme whose states are sets of jobs."""
