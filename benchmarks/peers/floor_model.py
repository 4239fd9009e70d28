"""The CP-SAT model of a floor, in the machine time that all machines share.

Each lot has an optional interval on each of its machines, and a circuit there gives its changeover.
Tools and setters are cumulatives. Where each lot is one pack, the model is exact.
"""

from collections import defaultdict
from itertools import groupby, pairwise
from typing import Any

from floor_lots import MOST_LOTS, Floor, Lot, Place, Plan
from ortools.sat.python import cp_model

from invmip._core.plant.plant import NONE

_NEIGHBOURS = 8  # with many lots, one may follow only so many before and after it in the first plan


class _Lot:
    """A lot's variables."""

    def __init__(self, model: cp_model.CpModel, floor: Floor, lot: Lot, on_time: bool) -> None:
        self.lot = lot
        self.product = lot.product
        self.packs = packs = floor.packs[lot.product]
        stretches = {m: floor.begins(lot, m, on_time=on_time) for m in packs.duration}
        self.on = {m: model.new_bool_var("") for m in stretches if stretches[m]}
        model.add_exactly_one(self.on.values())
        self.length = {m: floor.ends(lot, m)[-1] for m in self.on}
        self.first_end = min((stretches[m][0][0] + self.length[m] for m in self.on), default=0)
        self.last_begin = max((stretches[m][-1][1] for m in self.on), default=0)
        self.last_end = max((stretches[m][-1][1] + self.length[m] for m in self.on), default=0)

        self.changeover = model.new_int_var(0, self.last_begin, "")
        self.begin = model.new_int_var(0, self.last_begin, "")
        self.end = model.new_int_var(self.first_end, self.last_end, "")
        self.setup = model.new_int_var(0, int(floor.plant.changeovers.longest_to[lot.product]), "")
        model.add(self.end == self.begin + sum(self.length[m] * on for m, on in self.on.items()))
        for machine, on in self.on.items():
            allowed = cp_model.Domain.from_intervals(stretches[machine])
            model.add_linear_expression_in_domain(self.begin, allowed).only_enforce_if(on)
        if "setters" in floor.plant.features:
            model.add(self.changeover + self.setup <= self.begin)
        else:
            model.add(self.changeover + self.setup == self.begin)
        self.ready = self.end + packs.return_time

        self.taken = model.new_int_var(0, self.last_begin, "")  # when it begins to hold its tool
        model.add(self.taken <= self.changeover)
        self.quantity = lot.packs * packs.quantity
        self.owed = model.new_int_var(0, int(floor.plant.min_run[lot.product]), "")
        self.goes_on = model.new_bool_var("")  # with the run before it
        self.entering: list[tuple[Any, int]] = []  # arcs, with their changeover times


class FloorModel:
    """For ``total``, stock limits are time windows. For ``late``, a lot's lateness is convex."""

    def __init__(self, floor: Floor, lots: list[Lot], objective: str, first: Plan | None) -> None:
        self.floor = floor
        self.model = model = cp_model.CpModel()
        self.lots = {lot: _Lot(model, floor, lot, objective == "total") for lot in sorted(lots)}
        self.is_exact = all(lot.packs == 1 for lot in lots) and len(lots) <= MOST_LOTS
        self._first = first if len(lots) > MOST_LOTS else None
        self.arcs: dict[tuple[int, Lot | None, Lot | None], Any] = {}

        costs = [self._sequence(machine) for machine in range(floor.plant.machine_count)]
        self._order_the_lots()
        self._add_tools()
        self._add_setters()
        for lot in self.lots.values():
            model.add(lot.setup == sum(time * arc for arc, time in lot.entering if time))
        if objective == "total":
            model.minimize(sum(costs) + sum(map(self._holding, self.lots.values())))
        else:
            model.minimize(sum(map(self._lateness, self.lots.values())))

    def plan(self, solver: cp_model.CpSolver) -> Plan:
        plan = {}
        for key, lot in self.lots.items():
            machine = next(m for m, on in lot.on.items() if solver.value(on))
            plan[key] = Place(machine, solver.value(lot.changeover), solver.value(lot.begin))
        return plan

    def hint_order(self, plan: Plan) -> None:
        """Suggests each machine's lots and their order, and leaves their times open."""
        chosen = set()
        for machine in range(self.floor.plant.machine_count):
            own = sorted((lot for lot in plan if plan[lot].machine == machine), key=plan.get)
            chosen |= {(machine, *pair) for pair in pairwise([None, *own, None])}
        for key, arc in self.arcs.items():
            self.model.add_hint(arc, key in chosen)

    def hint_solution(self, solver: cp_model.CpSolver) -> None:
        self.model.clear_hints()
        values = solver.response_proto.solution
        self.model.proto.solution_hint.vars.extend(range(len(values)))
        self.model.proto.solution_hint.values.extend(values)

    def _is_alone(self, product: int) -> bool:
        """Whether a product can be on only one machine at a time."""
        tool = self.floor.tool(product)
        has_one_tool = tool != NONE and self.floor.plant.copies[tool] == 1
        return has_one_tool or len(self.floor.packs[product].duration) == 1

    def _order_the_lots(self) -> None:
        for one, other in pairwise(self.lots.values()):
            if one.product != other.product:
                continue
            if self._is_alone(one.product):
                self.model.add(one.end <= other.taken)
            else:
                firsts = (self.floor.ends(other.lot, m)[0] * on for m, on in other.on.items())
                self.model.add(one.end <= other.begin + sum(firsts))

    def _pairs(self, machine: int, lots: list[_Lot]) -> list[tuple[_Lot, _Lot]]:
        """The lots that could come right after each other on a machine."""
        if (first := self._first) is None:
            pairs = [(a, b) for a in lots for b in lots if a is not b]
        else:
            by_begin = sorted(lots, key=lambda lot: first[lot.lot].begin)
            own = [lot for lot in by_begin if first[lot.lot].machine == machine]
            near = dict.fromkeys(pairwise(own))
            near |= dict.fromkeys((a, b) for a, b in pairwise(lots) if a.product == b.product)
            for number, a in enumerate(by_begin):
                around = by_begin[max(number - _NEIGHBOURS, 0) : number + 2 * _NEIGHBOURS]
                near |= dict.fromkeys((a, b) for b in around if a is not b)
            pairs = list(near)
        return [(a, b) for a, b in pairs if self._may_follow(machine, a, b)]

    def _may_follow(self, machine: int, a: _Lot, b: _Lot) -> bool:
        if a.product != b.product:
            is_forbidden = self.floor.plant.changeovers.forbids(machine, a.product, b.product)
            return not is_forbidden and a.first_end <= b.last_begin
        if self._is_alone(a.product):
            return a.lot.first + a.lot.packs == b.lot.first
        return a.lot.first < b.lot.first

    def _sequence(self, machine: int) -> Any:
        """Adds a machine's circuit. Gives the cost of its changeovers."""
        model = self.model
        plant = self.floor.plant
        lots = [lot for lot in self.lots.values() if machine in lot.on]
        model.add_no_overlap(
            model.new_optional_interval_var(
                lot.changeover,
                model.new_int_var(lot.length[machine] + lot.packs.return_time, 2**30, ""),
                lot.ready,
                lot.on[machine],
                "",
            )
            for lot in lots
        )
        node = {None: 0} | {lot: number for number, lot in enumerate(lots, start=1)}
        initial = int(plant.initial_product[machine])
        pairs: list[tuple[_Lot | None, _Lot | None]] = [(None, None), *self._pairs(machine, lots)]
        pairs += [(lot, None) for lot in lots]
        pairs += [
            (None, b) for b in lots if not plant.changeovers.forbids(machine, initial, b.product)
        ]
        circuit = [(node[lot], node[lot], ~lot.on[machine]) for lot in lots]
        costs = []
        for a, b in pairs:
            arc = self.arcs[machine, a and a.lot, b and b.lot] = model.new_bool_var("")
            circuit.append((node[a], node[b], arc))
            if b is not None:
                before = initial if a is None else a.product
                time, cost = plant.changeovers.between(machine, before, b.product)
                b.entering.append((arc, time))
                costs.append(cost * arc)
                self._follow(arc, a, b, before)
            elif a is not None:
                model.add(a.owed == 0).only_enforce_if(arc)
            else:  # the machine gets no lot
                model.add_bool_and(~lot.on[machine] for lot in lots).only_enforce_if(arc)
        model.add_circuit(circuit)
        return sum(costs)

    def _follow(self, arc: Any, a: _Lot | None, b: _Lot, before: int) -> None:
        """What holds if b comes right after a; or first, on a machine set up for ``before``."""
        model = self.model
        floor = self.floor
        if a is not None:
            model.add(b.changeover >= a.ready).only_enforce_if(arc)
        if NONE != floor.tool(before) == floor.tool(b.product):
            model.add(b.taken == (0 if a is None else a.end)).only_enforce_if(arc)
        if "min_run" not in floor.plant.features:
            return
        is_first_arc = len(b.entering) == 1
        if is_first_arc:
            least = int(floor.plant.min_run[b.product])
            model.add(b.owed >= least - b.quantity).only_enforce_if(~b.goes_on)
        if before != b.product:
            model.add_implication(arc, ~b.goes_on)
        else:
            model.add(b.begin == (0 if a is None else a.ready)).only_enforce_if(arc, b.goes_on)
            if a is not None:
                model.add(b.owed >= a.owed - b.quantity).only_enforce_if(arc, b.goes_on)
        if a is not None:
            model.add(a.owed == 0).only_enforce_if(arc, ~b.goes_on)

    def _add_tools(self) -> None:
        model = self.model
        holding = defaultdict(list)
        for lot in self.lots.values():
            if (tool := self.floor.tool(lot.product)) != NONE:
                length = model.new_int_var(min(lot.length.values(), default=0), lot.last_end, "")
                holding[tool].append(model.new_interval_var(lot.taken, length, lot.end, ""))
        for tool, intervals in holding.items():
            model.add_cumulative(intervals, [1] * len(intervals), self.floor.plant.copies[tool])

    def _add_setters(self) -> None:
        """Those who are off duty are fixed intervals."""
        if "setters" not in self.floor.plant.features:
            return
        model = self.model
        last = max(lot.last_begin for lot in self.lots.values())
        counts = self.floor.setters[:last].tolist()
        most = max(counts, default=0)
        intervals = []
        demands = []
        since = 0
        for count, periods in groupby(counts):
            length = len(list(periods))
            if count < most:
                intervals.append(model.new_fixed_size_interval_var(since, length, ""))
                demands.append(most - count)
            since += length
        for lot in self.lots.values():
            end = model.new_int_var(0, lot.last_begin, "")
            intervals.append(model.new_interval_var(lot.changeover, lot.setup, end, ""))
            demands.append(1)
        model.add_cumulative(intervals, demands, most)

    def _on_the_clock(self, lot: _Lot) -> Any:
        """A lot's completion: its end, and each pause that lies before that."""
        completion = lot.end
        passed = []
        for at, length in self.floor.pauses:
            if at < lot.first_end:
                completion += length
            elif at < lot.last_end:
                passed.append(is_after := self.model.new_bool_var(""))
                self.model.add(lot.end > at).only_enforce_if(is_after)
                self.model.add(lot.end <= at).only_enforce_if(~is_after)
                completion += length * is_after
        for earlier, later in pairwise(passed):
            self.model.add_implication(later, earlier)
        return completion

    def _holding(self, lot: _Lot) -> Any:
        """Within a lot of several packs, pauses are not counted."""
        problem = self.floor.problem
        horizon = int(problem.horizons[lot.product])
        held = horizon - self._on_the_clock(lot)
        if self.floor.hours.end(lot.last_end) > horizon:
            early = held
            held = self.model.new_int_var(0, max(horizon, 0), "")
            self.model.add_max_equality(held, [early, 0])
        sooner = 0
        for machine, on in lot.on.items():
            ends = self.floor.ends(lot.lot, machine)
            sooner += sum(ends[-1] - end for end in ends) * on
        return int(problem.cost[lot.packs.jobs[0]]) * (lot.lot.packs * held + sooner)

    def _lateness(self, lot: _Lot) -> Any:
        """Unless the model is exact, it is counted in machine time and at the quickest pace."""
        problem = self.floor.problem
        hours = self.floor.hours
        curve = problem.curves[lot.product]
        safety = int(problem.safety[lot.product])
        size = lot.packs.quantity
        ends = self.floor.ends(lot.lot, min(lot.packs.duration, key=lot.packs.duration.get))
        needs = [0, *(max(0, level + safety) for level in curve.levels)]
        served: dict[int, int] = defaultdict(int)  # by the completion from which that much is late
        for moment, (low, high) in zip(curve.times, pairwise(needs), strict=True):
            first = max(low // size, lot.lot.first)
            for rank in range(first, min(-(-high // size), lot.lot.first + lot.lot.packs)):
                due = moment
                if not self.is_exact:
                    due = hours.machine_time(moment) + ends[-1] - ends[rank - lot.lot.first]
                served[due] += min(high, (rank + 1) * size) - max(low, rank * size)
        completion = self._on_the_clock(lot) if self.is_exact else lot.end
        late = self.model.new_int_var(0, lot.quantity * hours.end(self.floor.horizon), "")
        slope = 0
        offset = 0
        for due, quantity in sorted(served.items()):
            slope += quantity
            offset += quantity * due
            self.model.add(late >= slope * completion - offset)
        return int(self.floor.plant.late_weight[lot.product]) * late
