"""What both searches use, beyond the runtime."""
