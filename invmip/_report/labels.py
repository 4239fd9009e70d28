"""What the user's tables say about orders and products beyond what a solve needs."""

from invmip._core.instance import Instance
from invmip._core.plant.plant import NONE


class Labels:
    """Each is None where the tables have none."""

    def __init__(self, instance: Instance) -> None:
        self._data = instance._data
        self._orders = instance._orders or ()
        self._customers = instance._customers or ()
        self._descriptions = instance._master.descriptions
        self.has_orders = any(self._orders)
        self.has_customers = any(self._customers)
        self.has_descriptions = bool(self._descriptions)
        self.has_tools = bool(self._data.plant.tools)
        self.has_machines = bool(self._data.plant.machines)

    def order(self, row: int) -> str | None:
        """The order number of a row of the demands."""
        return _at(self._orders, row)

    def customer(self, row: int) -> str | None:
        return _at(self._customers, row)

    def description(self, product: int) -> str | None:
        return self._descriptions.get(self._data.products[product])

    def tool(self, product: int) -> str | None:
        return _at(self._data.plant.tools, int(self._data.plant.tool[product]))

    def machine(self, machine: int) -> str | None:
        return _at(self._data.plant.machines, machine)


def _at(texts: tuple[str, ...], index: int) -> str | None:
    if not texts or index == NONE:
        return None
    return texts[index] or None
