"""The Lagrangian relaxation of a plant."""
