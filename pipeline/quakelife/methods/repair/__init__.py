"""When to repair, by the present value of losses."""

from quakelife.methods.repair.entry import Costs, Prices
