"""Checks and scores a schedule from the definitions alone. Reports read nothing else."""
