"""The search for plants, and for ``late``. docs/plant-search.md has the ideas and their proofs.

Every part works on *job lists* (see ``_core/lists/timing.py``). ``model`` times a list one job at a
time, ``moves`` changes lists, ``bounds`` prices machine time, and ``exact`` builds lists.
"""
