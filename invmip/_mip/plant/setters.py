"""The rows that give each changeover a setter in each of its open periods."""

from collections import defaultdict

from invmip._mip.plant.data import PlantData
from invmip._mip.plant.network import Network
from invmip._mip.shared.parts import Model, Row


def add_setters(m: Model, data: PlantData, networks: list[Network]) -> None:
    setters = data.plant.setters
    assert setters is not None
    changing = defaultdict(list)  # by period on the clock
    for (i, a, b, t), move in m.move.items():
        time, _ = networks[i].states.changeover(a, b)
        for worked in range(t, t + time):
            changing[networks[i].hours.start(worked)].append(move)

    @m.Constraint([t for t in sorted(changing) if setters.at(t) < len(networks)])
    def setters_on_duty(m: Model, t: int) -> Row:
        return sum(changing[t]) <= setters.at(t)
