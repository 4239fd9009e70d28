"""From orders and job lists to schedules: first orders, timing, and a user's own rows."""
