"""The rules that each formulation has rows for."""

from invmip._core.plant.rules import knows

RULES = {
    "time-indexed": knows(
        "idle machines routes changeovers breaks shifts earliest_start late backlog_limit"
        " forbidden hold_time safety_time tools setters min_run may_pause changeover_start"
    ),
    "position": knows("idle routes changeovers earliest_start"),
}
