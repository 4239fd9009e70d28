"""Heuristics that find schedules and prove nothing: local search, dives, neighbourhood search."""
