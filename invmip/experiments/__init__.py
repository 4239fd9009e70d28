"""Tools for research: generators and cross-validation."""
