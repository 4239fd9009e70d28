"""The machines and their rules, in an instance's integer units."""
