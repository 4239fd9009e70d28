"""What to tell a planner beside the schedule, or instead of one."""
