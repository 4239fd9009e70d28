"""The two tasks that raise the bound on the total."""

import math

from invmip._search.runtime.scheduler import BLOCKED, SECOND, STATE, Task, Work
from invmip._search.sequence.dp.branching import branch, can_branch
from invmip._search.sequence.dp.directed import DirectedBeam
from invmip._search.sequence.dp.meeting import Meeting
from invmip._search.sequence.exact.long import better_bounds
from invmip._search.sequence.exact.root import solve_root
from invmip._search.sequence.lagrangian.relaxation import Relaxation
from invmip._search.sequence.state import SearchState
from invmip._search.shared.momentum import Steps

_GROWTH = 2  # of the width, from one beam to the next
_RENEWAL = 0.15  # the share by which the gap must shrink before beams start on new tables,
_RETRY = 0.7  # and the share to which it must shrink before joining is tried again
_WINNERS_SHARE = 4
_JOINT_REACHES = 0.5, 0.2  # of the rounds of subgradient optimisation, as shares of the gap


def rivalling(state: SearchState, task: Task) -> Task:
    """Runs a task, with more work while it is the one that raised the bound last. Which way to a
    bound is best depends on the instance."""
    bound = state.bound
    for work in task:
        if state.bound > bound and work != BLOCKED:
            state.leader = task
        ahead = state.leader is task or state.relaxation is None
        yield -(-work // 2) if ahead else 2 * work
        bound = state.bound


def widen_beams(state: SearchState) -> Task:
    """Runs ever wider beams, from each end in turn, on the tightest relaxation there is."""
    while not state.root_solved:
        yield BLOCKED
    width = state.first_width(500)
    from_front = True
    source = None
    while state.relaxation is not None:
        if source is not state.relaxation:
            source = relaxation = state.relaxation
            meeting = None
        if state.cutoff < relaxation.limit - _RENEWAL * (relaxation.limit - relaxation.dual.bound):
            meeting = None
            if (narrower := (yield from relaxation.narrowed(state.cutoff))) is None:
                return
            relaxation = narrower
        from_front = not from_front
        if all(map(state.settings.uses, ("meeting", "mirror", "merging"))):
            if meeting is None:
                meeting = Meeting(relaxation)
                yield meeting.work
                yield from meeting.search(not from_front, -(-width // _GROWTH))
            done = yield from meeting.search(from_front, width)
            widest = meeting.widest
        else:
            beam = DirectedBeam(relaxation, from_front)
            yield beam.work
            done = yield from beam.search(width, for_bound=True)
            widest = beam.widest
            del beam
        if done or width > _GROWTH * widest:  # both ends have had the widest beam
            return
        width *= _GROWTH


def raise_cutoffs(state: SearchState) -> Task:
    """Solves the root. Then proves that no schedule waits L or less, raises L, and so on.

    The lower L is, the more of the diagram is fixed, and the more job types the rest can afford to
    count. Where the graphs can be joined, branch and bound goes first.
    """
    yield from solve_root(state)
    base = state.relaxation
    if state.run.over:
        return
    if base is None:
        yield from better_bounds(state)
        return
    rise = max(1, state.cutoff + 1 - base.dual.bound) / 16
    before = 0
    tried = math.inf
    while base is not None:
        gap = base.limit + 1 - base.dual.bound
        if gap < _RETRY * tried:
            tried = gap
            joint = yield from _join(state, base)
            if joint is not None:
                tried = 0
                state.relaxation = joint
                yield from _branch_upwards(state, joint)
        limit = _next_limit(state, rise)
        spent = 0
        for work in _refute(state, base, limit):
            spent += work
            yield work
        if state.bound <= min(limit, state.cutoff):  # out of memory
            return
        rise = rise * _pace(spent, before)
        before = spent
        if state.cutoff < base.limit:
            base = yield from base.narrowed(state.cutoff)


def _next_limit(state: SearchState, rise: float) -> int:
    if state.bound + 1.5 * rise < state.cutoff:
        return math.ceil(state.bound + rise)
    return state.cutoff


def _pace(work: int, before: int) -> float:
    """The factor on the next rise of the limit, so that each limit takes about three times the work
    of the last. A limit far above the optimum is dear."""
    if work < max(SECOND / 50, 2 * before):
        return 1.4
    return 1 if work < 4 * before else 0.7


def _join(state: SearchState, base: Relaxation) -> Work[Relaxation | None]:
    """The relaxation with one graph, and with multipliers for that; None if there is no room, or no
    schedule is left."""
    joint = yield from base.joint()
    if joint is None or joint.diagram.graphs > 1:
        return None
    if joint is base:
        return joint
    for reach in _JOINT_REACHES:
        gap = min(joint.limit + 1 - joint.dual.bound, state.upper_bound / state.jobs)
        joint = yield from joint.optimised(joint.paths(), Steps(200, reach * gap, 0.01))
        if (joint := (yield from joint.narrowed(state.cutoff))) is None:
            break
    return joint


def _branch_upwards(state: SearchState, joint: Relaxation) -> Task:
    """Runs branch and bound for ever higher limits, while there is room. A search with a low limit
    also finds the optimum sooner.

    One end can be ten times as quick as the other. So the two race, and the last winner gets most
    of the work.
    """
    rise = max(1, (state.cutoff + 1 - joint.dual.bound) / 32)
    before = 0
    winner = None
    while state.bound <= state.cutoff:
        limit = _next_limit(state, rise)
        spent = {False: 0, True: 0}
        relaxation = yield from joint.narrowed(limit)
        if relaxation is not None and can_branch(relaxation):
            races = {from_front: branch(relaxation, from_front) for from_front in spent}
            share = {end: _WINNERS_SHARE if end is winner else 1 for end in spent}
            while state.bound <= min(limit, state.cutoff):
                winner = spent[True] * share[False] < spent[False] * share[True]
                if (work := next(races[winner], None)) is None:
                    break
                spent[winner] += work
                yield work
            del races
        if state.bound <= min(limit, state.cutoff):
            return
        work = sum(spent.values())
        rise = rise * _pace(work, before)
        before = work


def _refute(state: SearchState, base: Relaxation, limit: int) -> Task:
    """Raises the bound past ``limit``, or to the optimum, unless memory runs out. Each round
    optimises, fixes, runs a beam and splits nodes."""
    from_front = False
    width = 1
    relaxation = yield from base.narrowed(limit)
    while relaxation is not None and state.bound <= limit:
        paths = relaxation.paths()
        steps = 30
        reach = min(relaxation.limit + 1 - relaxation.dual.bound, state.upper_bound / state.jobs)
        relaxation = yield from relaxation.optimised(paths, Steps(steps, reach, 0.1))
        width = max(width, paths.work * steps // (state.jobs * STATE))
        del paths
        relaxation = yield from relaxation.narrowed(state.cutoff)
        if relaxation is None:
            return
        from_front = not from_front
        beam = DirectedBeam(relaxation, from_front)
        yield beam.work
        if (yield from beam.search(width, for_bound=True)):
            return
        widest = beam.widest
        del beam
        finer = yield from relaxation.refined()
        if finer is relaxation:
            if width > widest:
                return
            width *= 2
        relaxation = finer
