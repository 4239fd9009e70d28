"""The search for plants, and for ``late``. docs/plant-search.md has the ideas and their proofs.

Every part works on *job lists* (see ``_core/lists/timing.py``). ``placing`` times a list one job at a
time, simulated annealing changes lists, and the beam search builds them.
"""
