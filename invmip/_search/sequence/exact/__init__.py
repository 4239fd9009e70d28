"""The tasks that prove things: bounds on the total, and whether any schedule exists."""
