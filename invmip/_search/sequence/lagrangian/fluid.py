"""The *fluid model*: jobs may be split at will, and stock counts only at the ends of long periods.

It shows where a long schedule needs its quick jobs and its slow ones, and what time is worth there.
Subgradient steps would take very long to find that. An entropy term mixes the jobs wherever that
costs little, and a small quadratic term on the stock makes the dual smooth, so L-BFGS solves it.
Nothing here affects correctness.

Times count in mean durations, quantities in the product's mean lots, and costs in mean costs.
"""

import heapq
from typing import NamedTuple

import numpy as np

from invmip._core.arrays import Ints, running_sums
from invmip._search.runtime.jit import Floats
from invmip._search.runtime.scheduler import Work
from invmip._search.sequence.lagrangian.multipliers import Multipliers, cell_count
from invmip._search.sequence.model.incumbent import Incumbent
from invmip._search.sequence.model.presolve import JobTypes

_GOLDEN = 0.6180339887498949  # its multiples spread most evenly
_CLASSES = 12  # of each product's jobs, by quantity ÷ duration
_PERIOD = 40  # jobs
_MOST_ENTRIES = 60_000  # classes times periods
_ITERATIONS = 300  # on each grid
_TEMPERATURE = 0.8  # on the finest grid
_CHOICES = 3
_LAG = 0.3  # jobs for each product. Whole lots run ahead of the model, and take this time


class Fluid(NamedTuple):
    """A solution. It has no units, so it also suits a rounded copy of the jobs."""

    worth: Floats  # by product and period: the price of a mean lot
    rate: Floats  # by period: the price of a mean duration
    temperature: float
    sequence: Ints  # all jobs' types, dealt out over time. It need not be feasible

    def multipliers(self, types: JobTypes, tick: int) -> Multipliers:
        """Each job is priced at what it costs in the periods that suit it."""
        duration, lot, cost = _means(types)
        assignment = np.empty(len(types.cost))
        for product, worth in enumerate(self.worth):
            own = slice(*types.first_type[product : product + 2])
            net = np.outer(types.duration[own] / duration, self.rate)
            net -= np.outer(types.quantity[own] / lot[product], worth)
            assignment[own] = _soft_minima(net, self.temperature)[0]
        middles = (np.arange(cell_count(types, tick)) + 0.5) * (tick / types.horizon)
        capacity = np.append(0, np.cumsum(_sampled(self.rate, middles))) * tick
        return Multipliers(tick, assignment * (cost * duration), capacity * cost)


def solve_fluid(incumbent: Incumbent) -> Work[Fluid]:
    """Solves the model on ever finer grids of time."""
    types = incumbent.types
    model = _Model(incumbent)
    periods = [max(2, min(len(model.job_type) // _PERIOD, _MOST_ENTRIES // len(model.count)))]
    while periods[-1] > 4:
        periods.append(-(-periods[-1] // 2))
    prices = np.zeros((len(types.supply) + 1, 1))
    for number in reversed(periods):
        temperature = _TEMPERATURE * periods[0] / number
        prices = np.array([_sampled(row, (np.arange(number) + 0.5) / number) for row in prices])
        prices, shares = yield from model.solve(prices, temperature)
    return Fluid(prices[:-1], prices[-1], temperature, model.dealt(shares))


class _Model:
    """The jobs in classes, each of which stands for its mean job."""

    def __init__(self, incumbent: Incumbent) -> None:
        self.run = incumbent.run
        types = incumbent.types
        self.types = types
        duration, self.lot, cost = _means(types)
        by_pace = np.lexsort((types.quantity / types.duration, types.product))
        self.job_type = job_type = np.repeat(by_pace, types.copies[by_pace])
        product = types.product[job_type]
        place = running_sums(product, np.ones_like(product)) - 1
        classes = product * _CLASSES + place * _CLASSES // np.bincount(product)[product]
        classes, self.class_of, self.count = np.unique(
            classes, return_inverse=True, return_counts=True
        )
        self.product = classes // _CLASSES
        self.firsts = np.searchsorted(self.product, np.arange(len(types.supply)))
        self.duration = np.bincount(self.class_of, types.duration[job_type] / duration) / self.count
        self.size = types.quantity[job_type] / self.lot[product]
        self.quantity = np.bincount(self.class_of, self.size) / self.count
        self.holding = (types.cost / types.quantity)[types.first_type[:-1]] * self.lot / cost

    def _demands(self, periods: int) -> Floats:
        """By product and period. The last period also takes any surplus."""
        types = self.types
        needs = np.zeros((len(self.lot), periods + 1))
        ends = np.arange(1, periods) * (types.horizon / periods)
        for product, supply in enumerate(types.supply):
            own = types.steps_of(product)
            steps = np.searchsorted(types.due[own], ends, side="right")
            needs[product, 1:-1] = np.append(0, types.needed[own])[steps].clip(0, supply)
            needs[product, -1] = supply
        return np.diff(needs) / self.lot[:, None]

    def solve(self, start: Floats, temperature: float) -> Work[tuple[Floats, Floats]]:
        """Returns the prices, with a row for each product and a last one for the machine, and by
        class and period the share of its jobs."""
        from scipy.optimize import minimize  # slow to import, and short schedules never need it

        length = len(self.job_type) / start.shape[1]
        demands = self._demands(start.shape[1])
        give = length / len(self.lot) / temperature  # stock for a unit of gain
        scale = np.append(np.ones(len(self.lot)), len(self.lot) ** -0.5)[:, None]
        load = self.count * self.duration
        output = (self.count * self.quantity)[:, None]
        shares = np.empty(0)

        def negated_dual(vector: Floats) -> tuple[float, Floats]:
            nonlocal shares
            prices = vector.reshape(start.shape) * scale
            worth = prices[:-1]
            rate = prices[-1]
            net = np.outer(self.duration, rate) - self.quantity[:, None] * worth[self.product]
            least, shares = _soft_minima(net, temperature)
            # A product is stocked where its price rises by more than holding it costs.
            stock = give * np.maximum(0, np.diff(worth) - length * self.holding[:, None])
            short = demands - np.add.reduceat(output * shares, self.firsts)
            short[:, :-1] += stock
            short[:, 1:] -= stock
            dual = self.count @ least - length * rate.sum() + (worth * demands).sum()
            slope = np.vstack([short, np.einsum("k,kt", load, shares) - length]) * scale
            return (stock**2).sum() / (2 * give) - dual, -slope.ravel()

        def check(_: Floats) -> None:
            if self.run.over:
                raise StopIteration

        options = {"maxfun": _ITERATIONS, "ftol": 0, "gtol": 0.02}
        first = (start / scale).ravel()
        best = minimize(
            negated_dual, first, jac=True, method="L-BFGS-B", callback=check, options=options
        )
        negated_dual(best.x)
        yield best.nfev * (6 * shares.size + 60 * start.size + 60_000)
        return best.x.reshape(start.shape) * scale, shares

    def dealt(self, shares: Floats) -> Ints:
        """The job types in an order that follows these shares, with an even mix of sizes."""
        class_of = self.class_of
        edges = np.linspace(0, 1, shares.shape[1] + 1)
        done = np.cumsum(np.pad(shares + 1e-12, ((0, 0), (1, 0))), axis=1)
        by_size = np.lexsort((self.size, class_of))
        mixed = by_size[np.lexsort((np.arange(len(by_size)) * _GOLDEN % 1, class_of))]
        time = np.empty(len(mixed))
        for index, jobs in enumerate(np.split(mixed, np.cumsum(self.count)[:-1])):
            quantiles = (np.arange(len(jobs)) + (index + 1) * _GOLDEN % 1) / len(jobs)
            time[jobs] = np.interp(quantiles, done[index], edges)
        supplies = np.add.reduceat((self.count * self.quantity)[:, None] * done, self.firsts)
        product = self.product[class_of]
        by_time = np.split(np.lexsort((time, product)), np.cumsum(np.bincount(product))[:-1])
        return self.job_type[self._merged([jobs[::-1].tolist() for jobs in by_time], supplies)]

    def _merged(self, stacks: list[list[int]], supplies: Floats) -> list[int]:
        """Merges the products' jobs, so that each supply keeps up with the model's ``supplies``.

        Jobs differ from their class's mean, so the clock would drift from the model's. Each job is
        therefore the one of its product's next few that corrects this best.
        """
        types = self.types
        size = self.size.tolist()
        duration = (types.duration[self.job_type] * (len(size) / types.horizon)).tolist()
        edges = np.linspace(0, len(size), supplies.shape[1])
        turns = [(0.0, product, 0.0) for product in range(len(stacks))]
        order = []
        clock = -_LAG * len(stacks)
        while turns:
            time, product, supply = heapq.heappop(turns)
            stack = stacks[product]
            late = clock - time
            job = min(
                (abs(late + duration[job] - size[job]) + 0.5 * place, job)
                for place, job in enumerate(stack[: -_CHOICES - 1 : -1])
            )[1]
            del stack[stack.index(job, -_CHOICES)]
            order.append(job)
            clock = clock + duration[job]
            supply = supply + size[job]
            if stack:
                time = float(np.interp(supply, supplies[product], edges))
                heapq.heappush(turns, (time, product, supply))
        return order


def _means(types: JobTypes) -> tuple[float, Floats, float]:
    """The mean duration, each product's mean lot, and the mean cost."""
    jobs = int(types.copies.sum())
    counts = np.add.reduceat(types.copies, types.first_type[:-1])
    cost = float(types.cost.astype(float) @ types.copies) / jobs
    return types.horizon / jobs, types.supply / counts, cost or 1.0


def _sampled(values: Floats, places: Floats) -> Floats:
    """Values by period, at these shares of the horizon."""
    return np.interp(places, (np.arange(len(values)) + 0.5) / len(values), values)


def _soft_minima(costs: Floats, temperature: float) -> tuple[Floats, Floats]:
    """Each row's soft minimum, and each entry's share in it."""
    least = costs.min(axis=1)
    weights = np.exp(np.maximum((least[:, None] - costs) / temperature, -50))
    sums = weights.sum(axis=1)
    return least - temperature * np.log(sums), weights / sums[:, None]
