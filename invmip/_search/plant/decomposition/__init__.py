"""The Lagrangian decomposition into products and machines, for any number of machines.

A *route* is a product on a machine. For each route and cell, one multiplier prices being set up,
and one prices the start of a campaign. Products pay them and machines earn them, so in a schedule
they cancel. ``layout`` says where jobs lie on the grid, ``products`` and ``machines`` find the
cheapest paths, and ``bound`` adds them up.
"""
