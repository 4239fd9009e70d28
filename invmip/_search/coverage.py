"""The rules with which the search finds schedules. Each of its parts lists those that it knows."""

from invmip._core.plant.rules import knows

RULES = knows(
    "idle machines routes changeovers breaks shifts earliest_start late hold_time safety_time"
    " forbidden tools setters min_run may_pause changeover_start backlog_limit"
)
