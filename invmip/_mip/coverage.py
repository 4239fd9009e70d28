"""The rules that each formulation has rows for."""

from invmip._core.plant.rules import knows

RULES = {
    "time-indexed": knows("idle machines routes changeovers breaks shifts earliest_start late"),
    "position": knows("idle routes changeovers earliest_start"),
}
