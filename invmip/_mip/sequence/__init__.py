"""The formulations of the paper's problem."""
