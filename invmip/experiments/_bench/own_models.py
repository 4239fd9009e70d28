"""A run of a user's formulation: their function builds the model, and invmip solves it."""

import sys
import time
from collections.abc import Callable
from dataclasses import replace
from importlib import import_module
from typing import Any

import invmip
from invmip._core.errors import InputError
from invmip.experiments._bench.guard import Job


class ModelSolver:
    """Builds and solves within one time limit, and keeps the model to be measured afterwards."""

    def __init__(self, job: Job, build: Callable[["invmip.Instance"], object]) -> None:
        self._build = build
        self._objective = job["objective"]
        self._seconds = job["limits"]["time"]
        self._options = {"threads": job["limits"]["threads"], "seed": job["seed"], **job["options"]}
        self.model: Any = None
        # Our own model starts the solver, because the user's may not fit the example.
        invmip.solve_model(invmip.build_model(invmip.example("paper")), None, **self._options)
        import_module("pandas")  # or a function that reads the instance's tables would pay for it
        if job["log"]:
            self._options["log"] = sys.stdout

    def __call__(self, instance: "invmip.Instance") -> "invmip.Result":
        started = time.perf_counter()
        self.model = self._build(instance)
        building = time.perf_counter() - started
        result = invmip.solve_model(self.model, max(self._seconds - building, 0), **self._options)
        self._require_same_question(instance, result)
        build_time = building + result.statistics.get("build_time", 0)
        return replace(result, statistics={**result.statistics, "build_time": build_time})

    def _require_same_question(self, instance: "invmip.Instance", result: "invmip.Result") -> None:
        """A bound on another instance or objective must not pass for one on the run's."""
        if result.instance is not instance and result.instance.to_dict() != instance.to_dict():
            raise InputError("model: was built from another instance than the run's")
        if result.objective_name != self._objective:
            raise InputError(
                f"model: its objective is {result.objective_name}, but the run's is"
                f" {self._objective}; give the function a parameter objective, and build for that"
            )
        if result.own_objective:
            raise InputError(
                f"model: has an objective of its own, but runs are compared by {self._objective}"
            )
