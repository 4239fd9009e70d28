"""The random moves over runs. Each of a move's *edits* says what becomes of one run."""

from typing import NamedTuple

from invmip._core.arrays import Ints
from invmip._search.plant.model.placing import moment
from invmip._search.plant.runs.chains import (
    AFTER,
    BEFORE,
    MACHINE,
    PRODUCT,
    Chains,
    is_run,
    last_until,
    neighbour,
)
from invmip._search.plant.runs.floor import Floor
from invmip._search.runtime.jit import helper
from invmip._search.runtime.records import Record, Records, record_type
from invmip._search.shared.draws import draw, draw_share, draw_small, urn

# Where a run goes: nowhere; to a key; to where its deadline puts it, and a lag later; or it stays,
# and takes a setter before or after all others.
STAY, TO_KEY, TO_DEADLINE, FIRST_PICK, LAST_PICK = range(5)
# With ``is_new``, it makes a run of the same job type behind ``run``. A count of 0 removes one.
EDIT = record_type("run is_new count machine place", "key")
MOST_EDITS = 8

_SHIFT, _SWAP, _SWAP_OWN, _RELOCATE, _PASS, _SPLIT, _DEAL, _TAKE_SETTER = range(8)
_KINDS = urn(
    {
        _SHIFT: 5,
        _SWAP: 4,
        _SWAP_OWN: 1,
        _RELOCATE: 2,
        _PASS: 6,
        _SPLIT: 1,
        _DEAL: 2,
        _TAKE_SETTER: 1,
    }
)
_REACH = 8  # the most runs that a run passes on a machine


class Move(NamedTuple):
    edits: Records
    size: Ints  # one number: how many of them there are
    rng: Ints


@helper
def _add(move: Move, index: int, count: int, machine: int, place: int, key: float) -> Record:
    edit = move.edits[move.size[0]]
    move.size[0] += 1
    edit.run = index
    edit.is_new = False
    edit.count = count
    edit.machine = machine
    edit.place = place
    edit.key = key
    return edit


@helper
def propose(floor: Floor, chains: Chains, move: Move) -> None:
    """Draws a move, which may have no edits."""
    rng = move.rng
    move.size[0] = 0
    first = 2 * len(chains.near)
    index = first + draw(rng, chains.tally[0].used - first)
    run = chains.runs[index]
    if not run.count:
        return
    kind = _KINDS[draw(rng, len(_KINDS))]
    side = draw(rng, 2)
    machine = run.machine
    if draw(rng, 2):
        machine = floor.routes[run.job_type, draw(rng, floor.rules[run.job_type].routes)]
    if kind == _TAKE_SETTER:
        _take_setter(floor, chains, move, index)
    elif kind == _SHIFT:
        _shift(chains, move, index, machine, side)
    elif kind in (_SWAP, _SWAP_OWN):
        _swap(chains, move, index, machine, side, kind == _SWAP_OWN)
    elif kind == _RELOCATE:
        _add(move, index, run.count, machine, TO_DEADLINE, 0.0)
    elif kind == _PASS:
        _pass_jobs(floor, chains, move, index, machine, side)
    elif kind == _SPLIT:
        _split(floor, chains, move, index, machine)
    else:
        _deal(floor, chains, move, index)
    for edit in move.edits[: move.size[0]]:
        edited = chains.runs[edit.run]
        if edit.place == TO_DEADLINE:
            edit.key = _lag(floor, edited, rng)
        is_able = floor.shop.options[edited.job_type, edit.machine].duration > 0
        if not is_able or (floor.rules[edited.job_type].is_fixed and edit.place < FIRST_PICK):
            move.size[0] = 0


@helper
def due_key(floor: Floor, run: Record) -> float:
    """The key that a run has if it ends just in time."""
    end = min(run.due, floor.machines[run.machine].finish)
    return float(moment(floor.shop, run.machine, end - run.work // 2))


@helper
def _lag(floor: Floor, run: Record, rng: Ints) -> float:
    """On a busy machine a run lies well before its deadline, and on an overloaded one behind it."""
    usual = run.key - due_key(floor, run)
    return usual * draw(rng, 3) / 2 + (draw_share(rng) - 0.6) * 2 * run.work


@helper
def _steps_on(chains: Chains, index: int, kind: int, side: int, steps: int) -> int:
    """The run so many places along a chain, or the last one on the way."""
    for _ in range(steps):
        other = neighbour(chains, index, kind, side)
        if not is_run(chains, other):
            break
        index = other
    return index


@helper
def _shift(chains: Chains, move: Move, index: int, machine: int, side: int) -> None:
    """A few runs in a row pass others on their machine, or go to another at about their time."""
    rng = move.rng
    run = chains.runs[index]
    last = _steps_on(
        chains, index, MACHINE, AFTER, 0 if draw(rng, 3) else 1 + draw_small(rng, MOST_EDITS - 1)
    )
    if machine == run.machine:
        edge = last if side == AFTER else index
        passed = _steps_on(chains, edge, MACHINE, side, 1 + draw_small(rng, _REACH))
        if passed == edge:
            return
        near = chains.runs[passed].key
        far = chains.runs[neighbour(chains, passed, MACHINE, side)].key
        reach = 4.0 * (run.work + chains.runs[passed].work)
        key = near + draw_share(rng) * max(-reach, min(far - near, reach)) * 0.99
    else:
        key = run.key + (draw_share(rng) - draw_share(rng)) * 3 * run.work
    while True:
        _add(move, index, chains.runs[index].count, machine, TO_KEY, key + move.size[0] / 1000)
        if index == last:
            break
        index = neighbour(chains, index, MACHINE, AFTER)


@helper
def _swap(chains: Chains, move: Move, index: int, machine: int, side: int, is_own: bool) -> None:
    """Two runs trade places: of one product, or else near each other in time."""
    run = chains.runs[index]
    other = index
    steps = 1 + draw_small(move.rng, _REACH)
    if machine != run.machine and not is_own:
        other = last_until(chains, MACHINE, machine, run.key)
        steps = draw_small(move.rng, 3) + (side == AFTER)
    other = _steps_on(chains, other, PRODUCT if is_own else MACHINE, side, steps)
    partner = chains.runs[other]
    if other != index and partner.count:
        _add(move, index, run.count, partner.machine, TO_KEY, partner.key)
        _add(move, other, partner.count, run.machine, TO_KEY, run.key)


@helper
def _least_jobs(floor: Floor, run: Record) -> int:
    """How many jobs of its type make a least run."""
    quantity = floor.shop.types[run.job_type].quantity
    return max(1, (floor.rules[run.job_type].least_run + quantity - 1) // quantity)


@helper
def _may_be_short(floor: Floor, chains: Chains, index: int) -> bool:
    """Whether a run follows its own product, with which it can make up a least run."""
    before = chains.runs[neighbour(chains, index, MACHINE, BEFORE)]
    return before.product == chains.runs[index].product


@helper
def _pass_jobs(
    floor: Floor, chains: Chains, move: Move, index: int, machine: int, side: int
) -> None:
    """A run gives some or all of its jobs to its product's next or last one."""
    rng = move.rng
    giver = chains.runs[index]
    other = _steps_on(chains, index, PRODUCT, side, 1 if draw(rng, 8) else 2)
    taker = chains.runs[other]
    if other == index or taker.job_type != giver.job_type:
        return
    left = (
        draw(rng, giver.count) if draw(rng, 2) else giver.count - 1 - draw_small(rng, giver.count)
    )
    if left < _least_jobs(floor, giver) and not _may_be_short(floor, chains, index):
        left = 0
    _add(move, index, left, giver.machine, STAY, 0.0)
    _add(move, other, taker.count + giver.count - left, taker.machine, STAY, 0.0)
    if draw(rng, 2):  # the later one has a new deadline
        edit = move.edits[1 if side == AFTER or not left else 0]
        edit.place = TO_DEADLINE
        if machine != giver.machine:
            edit.machine = machine


@helper
def _split(floor: Floor, chains: Chains, move: Move, index: int, machine: int) -> None:
    """A run's last jobs become a new one. One of the two parts moves, or they stay side by side."""
    rng = move.rng
    run = chains.runs[index]
    least = _least_jobs(floor, run)
    least_first = 1 if _may_be_short(floor, chains, index) else least
    if run.count < least_first + least:
        return
    first = least_first + draw(rng, run.count - least_first - least + 1)
    way = draw(rng, 4)
    if way == 0:
        _add(move, index, first, machine, TO_DEADLINE, 0.0)
    else:
        _add(move, index, first, run.machine, STAY, 0.0)
    if way < 2:
        _add(move, index, run.count - first, run.machine, TO_KEY, run.key).is_new = True
    else:
        _add(move, index, run.count - first, machine, TO_DEADLINE, 0.0).is_new = True


@helper
def _deal(floor: Floor, chains: Chains, move: Move, index: int) -> None:
    """The jobs of some of a product's runs are dealt evenly over one run more or less."""
    rng = move.rng
    job_type = chains.runs[index].job_type
    jobs = 0
    for _ in range(2 + draw_small(rng, MOST_EDITS - 2)):
        run = chains.runs[index]
        if not run.count or run.job_type != job_type:
            break
        jobs += run.count
        _add(move, index, 0, run.machine, TO_DEADLINE if move.size[0] else STAY, 0.0)
        index = neighbour(chains, index, PRODUCT, AFTER)
    last = move.edits[move.size[0] - 1]
    runs = move.size[0] + 2 * draw(rng, 2) - 1
    if not runs or jobs < runs * _least_jobs(floor, chains.runs[last.run]):
        move.size[0] = 0
        return
    if runs > move.size[0]:
        _add(move, last.run, 0, last.machine, TO_DEADLINE, 0.0).is_new = True
    for place in range(runs):
        count = (jobs + draw(rng, runs - place)) // (runs - place)
        move.edits[place].count = count
        jobs -= count


@helper
def _take_setter(floor: Floor, chains: Chains, move: Move, index: int) -> None:
    """A run takes the setter from one on another machine whose changeover is in its way."""
    shop = floor.shop
    run = chains.runs[index]
    if run.first_cell == run.last_cell:
        return
    before = chains.runs[neighbour(chains, index, MACHINE, BEFORE)]
    setup = shop.changeovers[shop.machines[run.machine].table, before.row, run.row].time
    wanted = before.free if shop.forward else run.begin - setup
    if wanted == run.changeover:
        return
    low = min(wanted, run.changeover)
    when = moment(
        shop,
        run.machine,
        low + 1 + draw(move.rng, min(abs(wanted - run.changeover) + setup, 2**31)),
    )
    _add(move, index, run.count, run.machine, FIRST_PICK, 0.0)
    first = draw(move.rng, len(shop.machines))
    for machine in range(first, first + len(shop.machines)):
        other = last_until(chains, MACHINE, machine % len(shop.machines), float(when))
        other = neighbour(chains, other, MACHINE, AFTER)
        rival = chains.runs[other]
        if (
            other != index
            and rival.first_cell < rival.last_cell
            and when - 2 * setup < rival.taken < when
        ):
            _add(move, other, rival.count, rival.machine, LAST_PICK, 0.0)
            return
