"""Annealing over runs. It knows every rule of the floor, finds schedules and proves nothing.

``floor`` has the data, ``chains`` the schedule, and ``jobs``, ``setters`` and ``timing`` time one
run. ``proposing`` draws a move and ``local_search`` tries it.
"""
