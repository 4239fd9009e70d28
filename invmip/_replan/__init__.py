"""Planning again. It prepares ordinary solves; the search knows only ``Plant.homes`` of it.

``matching`` gives today's jobs their places in the last plan. ``past`` and ``freeze`` turn its
front into fixed jobs, and ``carrying`` the rest into a first schedule. ``calm`` improves on that,
and ``comparison`` says what has changed. ``situation`` joins the steps before the solve.
"""
