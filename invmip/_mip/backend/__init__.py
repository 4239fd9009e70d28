"""A model as a matrix, the solvers that take it, and how far they are believed."""
