"""Heuristics that find schedules and prove nothing."""
