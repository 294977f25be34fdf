"""When to repair, by the present value of losses."""

from quakelife.methods.repair.entry import Costs
from quakelife.methods.repair.settings import CostsTable
