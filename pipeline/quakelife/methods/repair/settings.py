"""A study's [costs]."""

from quakelife.methods.repair.entry import Prices


class CostsTable(Prices):
    """Turns on the search for the best repair threshold. Costs are fractions of the replacement cost."""
