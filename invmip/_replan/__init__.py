"""Planning again. It only prepares ordinary solves, so no method knows of it.

``matching`` gives today's jobs their places in the last plan. ``past`` and ``freeze`` turn its
front into fixed jobs, and ``carrying`` the rest into a first schedule. ``calm`` improves on that,
and ``comparison`` says what has changed. ``situation`` joins the steps before the solve.
"""
