"""What serves a model that a user has changed: handles, own rows, export."""
