"""The decomposition as a bound: its multipliers, and the sum of all cheapest paths."""

import numpy as np

from invmip._core.plant.plant import NONE
from invmip._search.plant.bounds.dual import Dual, Multipliers, rounding_noise, rows_of
from invmip._search.plant.bounds.graph import Graph, affordable_graph
from invmip._search.plant.bounds.grid import Grid
from invmip._search.plant.bounds.relaxation import Relaxation
from invmip._search.plant.decomposition import machines, products, tables
from invmip._search.plant.decomposition.layout import Layout, layout_of
from invmip._search.plant.decomposition.tables import Prices
from invmip._search.plant.model.presolve import Presolved
from invmip._search.plant.state import PlantState
from invmip._search.runtime.scheduler import SECOND

_CELLS_A_JOB = 32
_FEWEST_SWEEPS = 600  # in which the decomposition overtakes capacity multipliers
_MOST_PAIRS = 50_000_000  # of two routes of a machine, times the cells


class Decomposition:
    """The rows of rates are the routes' for being set up, theirs for starts, and the setters'."""

    def __init__(self, presolved: Presolved, grid: Grid, graph: Graph, layout: Layout) -> None:
        self.grid = grid
        self._presolved = presolved
        self._graph = graph
        self._layout = layout
        self._product_room = tables.room_for(graph, layout)
        self._machine_room = machines.room_for(layout)
        machine = layout.routes["machine"]
        events = np.full(len(machine) + 1, NONE)
        least = np.zeros(2 * len(machine) + 1)
        # Campaigns that overlap leave starts unpaid, which a negative price would turn into a gain.
        may_overlap = layout.products["may_overlap"][layout.routes["product"]]
        least[len(machine) : -1] = np.where(may_overlap, 0, -np.inf)
        self.rows = rows_of(np.append(machine, events), least)
        self._counts = np.vstack([layout.is_open[machine]] * 2 + [layout.needs_setter.any(axis=0)])
        """By row and cell, whether a rate counts. A closed cell has no price."""
        self.work = _work_of_a_sweep(grid, graph, layout) + 4 * self._counts.size

    def _prices(self, multipliers: Multipliers) -> Prices:
        routes = len(self._layout.routes)
        rates = multipliers.rates
        return Prices(rates[:routes], rates[routes:-1], multipliers.assignment, rates[-1])

    def _no_multipliers(self) -> Multipliers:
        return Multipliers(np.zeros(len(self._layout.holding)), np.zeros(self._counts.shape))

    def first_multipliers(self) -> Multipliers:
        """A start pays its cheapest changeover, and one without a setter pays a job's most."""
        layout = self._layout
        multipliers = self._no_multipliers()
        prices = self._prices(multipliers)
        for machine in layout.machines:
            count = machine["routes"]
            pairs = layout.pairs[machine["first_pair"] :][: count * (count + 1)]
            between_routes = pairs["cost"].reshape(count, count + 1)[:, :count]
            cheapest = between_routes.min(axis=1, initial=np.inf)
            routes = layout.own_routes[machine["first_route"] :][:count]
            prices.started[routes] = np.nan_to_num(cheapest, posinf=0)[:, None]
        prices.setter[layout.setters == 0] = self._presolved.ceiling / self._presolved.problem.jobs
        return multipliers

    def sweep(self, multipliers: Multipliers) -> float:
        layout = self._layout
        prices = self._prices(multipliers._replace(rates=multipliers.rates * self._counts))
        self._used = self._no_multipliers()
        used = self._prices(self._used)
        bound = products.product_paths(self._graph, layout, prices, self._product_room, used)
        bound += machines.machine_paths(layout, prices, self._machine_room, used)
        rewards = multipliers.assignment @ self._presolved.shop.types["copies"]
        return bound + float(rewards - prices.setter @ layout.setters)

    def subgradient(self) -> Multipliers:
        runs, excess = self._used
        excess[-1] -= self._layout.setters
        excess *= self._counts
        return Multipliers(self._presolved.shop.types["copies"] - runs, excess)

    def noise(self, multipliers: Multipliers) -> float:
        return rounding_noise(self._presolved, self.grid, self._graph, multipliers)


def _work_of_a_sweep(grid: Grid, graph: Graph, layout: Layout) -> int:
    states = layout.products["routes"] + 3 * layout.products["may_overlap"]
    of_products = graph.choices * float(states.mean())
    if layout.blocks.begins.size:
        of_products *= 1.5
    of_machines = len(layout.pairs) * grid.cells / 2
    return int(of_products + of_machines) + 40_000


def dual_without_beams(state: PlantState) -> Dual | None:
    """The decomposition; or capacity multipliers, if a campaign can be shorter than a cell.

    They also serve where time allows only a few sweeps, unless least runs make most of the stock.
    """
    presolved = state.presolved
    problem = presolved.problem
    until = problem.last_constraint
    if problem.allows_shortage and (best := state.run.schedule) is not None:
        until = max(problem.completions(best))
    routes = float((state.shop.options["duration"] > 0).sum(axis=1).mean())
    network = affordable_graph(
        presolved, int(state.table_size / routes), until, _tick(presolved, until)
    )
    if network is None:
        return None
    layout = layout_of(presolved, network[0])
    if layout is None:
        return Relaxation(presolved, *network, decomposes=False)
    decomposition = Decomposition(presolved, *network, layout)
    sweeps = state.run.remaining * SECOND / decomposition.work
    if sweeps < _FEWEST_SWEEPS and not problem.plant.min_run.any():
        return Relaxation(presolved, *network, decomposes=False)
    return decomposition


def _tick(presolved: Presolved, until: int) -> int:
    """A cell's length at which rounding loses little, and the machines' paths are affordable.

    Where a slightly longer one divides all durations and changeovers, it loses none of their time.
    """
    shop = presolved.shop
    durations = shop.options["duration"]
    serves = np.zeros((len(shop.products), len(shop.machines)), dtype=bool)
    np.logical_or.at(serves, shop.types["product"], durations > 0)
    pairs = int((serves.sum(axis=0) ** 2).sum())
    length = max(int(clock.machine_times(until)) for clock in presolved.clocks)
    mean_job = int(np.average(durations.max(axis=1), weights=shop.types["copies"]))
    tick = max(1, mean_job // _CELLS_A_JOB, pairs * length // _MOST_PAIRS)
    unit = int(np.gcd.reduce(np.append(durations, shop.changeovers["time"])))
    return next((own for own in range(tick, min(2 * tick, tick + 10_000)) if unit % own == 0), tick)
