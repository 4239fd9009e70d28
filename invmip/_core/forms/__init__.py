"""An instance in integers, and the two normal forms on which the methods work."""
