"""The Lagrangian relaxation: its multipliers, its subproblems, and how it is tightened."""
