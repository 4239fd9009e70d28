"""The instance, its integer normal form, evaluation and results. Imports no method."""
