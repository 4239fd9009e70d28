"""Where there is no plan: the orders that cannot all be met, as a table."""

from operator import itemgetter

from invmip._advice.explanation import Explanation
from invmip._core.arrays import group_sums, running_sums, stable_order
from invmip._core.decimals import plain_list
from invmip._core.instance import Instance
from invmip._report.cells import Cells, Table, only_if


def clashing_orders(instance: Instance, why: Explanation, as_text: bool, most: int) -> Table:
    """The rows of the demands that an explanation rests on, by due time.

    It names a product's demand up to a time, so every order up to then has a share in the clash.
    Where supply falls short, they are the orders that come after it is used up.
    """
    data = instance._data
    cells = Cells(instance, as_text, most)
    labels = cells.labels
    rows = stable_order(data.demand_time)
    product = data.demand_product[rows]
    due = data.demand_time[rows]
    quantity = data.demand_quantity[rows]
    needed = running_sums(product, quantity) + (data.safety_stock - data.initial_stock)[product]
    supply = group_sums(data.job_product, data.quantity, len(data.products))[product]
    names = [data.products[p] for p in product.tolist()]
    is_short = why.cause == "supply"
    if is_short:
        clashes = (needed > supply).tolist()
    else:
        until = {row["product"]: row["time"] for row in sorted(why.demands, key=itemgetter("time"))}
        times = zip(names, plain_list(due, data.time_unit), strict=True)
        clashes = [time <= until.get(name, -1) for name, time in times]
    return cells.table(
        [n for n, clash in enumerate(clashes) if clash and quantity[n]],
        {
            "Order": only_if(labels.has_orders, lambda n: labels.order(int(rows[n]))),
            "Customer": only_if(labels.has_customers, lambda n: labels.customer(int(rows[n]))),
            "Product": lambda n: names[n],
            "Due": lambda n: cells.moment(int(due[n])),
            "Quantity": lambda n: cells.quantity(int(quantity[n])),
            "To be made by then": lambda n: cells.quantity(max(int(needed[n]), 0)),
            "All batches make": only_if(is_short, lambda n: cells.quantity(int(supply[n]))),
        },
    )
