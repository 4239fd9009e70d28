"""The rules that fixed jobs break by themselves, whatever follows them."""

from invmip._advice.lateness import MAY_LEAVE_NO_SCHEDULE
from invmip._core.check import conflicts
from invmip._core.check.machine_log import machine_log
from invmip._core.forms.plant_problem import PlantProblem
from invmip._core.forms.schedule import Schedule
from invmip._core.instance import Instance
from invmip._core.lists.timing import timed
from invmip._core.plant.plant import NONE


def sure_conflicts(instance: Instance, problem: PlantProblem, prefix: Schedule) -> list[str]:
    """In words, in the order of the jobs.

    In a plant, ``timed`` breaks no rule that it can keep. On the floor it may, so there only given
    starts count. A run that is too short may yet go on, and a changeover without a start of its
    own may come sooner, when a setter is free.
    """
    data = instance._data
    if not len(prefix.order):
        return []
    checks = list(conflicts.CHECKS)
    if MAY_LEAVE_NO_SCHEDULE.isdisjoint(data.plant.features):
        log = machine_log(data, timed(problem, prefix))
    elif any(start == NONE for start, _, _ in prefix.rows()):
        return []
    else:
        log = machine_log(data, prefix)
        checks.remove(conflicts.short_runs)
        given = prefix.changeover_starts()
        if any(own.time and log.job[own.position] not in given for own in log.changeovers):
            checks.remove(conflicts.missing_setters)
    found = [conflict for check in checks for conflict in check(data, log)]
    found.sort(key=lambda conflict: conflict.position)
    return [conflict.text(data, log, instance._clock) for conflict in found]
