"""The analyses that a table lacks, as collapses. Many programs write no row for one that collapsed."""

from dataclasses import replace

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.responses.imported.shocks import Shocks
from quakelife.responses.imported.trends import SAME_LEVEL, stripes_of


def after_short_curves(shocks: Shocks, failure: float) -> Shocks:
    """For each IDA curve that stops short of failure, the analysis that would have come next.

    That is at the level which follows in another curve, or else one more of its last step.
    """
    shocks = shocks[np.lexsort((shocks.sa_g, shocks.curve))]
    sa_g, is_last = shocks.sa_g, np.diff(shocks.curve, append=-1) != 0
    before = np.where(np.roll(is_last, 1), 0, np.roll(sa_g, 1))
    following = dict(sorted(zip(before[before < sa_g], sa_g[before < sa_g], strict=True), reverse=True))
    short = is_last & ~np.isin(shocks.curve, shocks.curve[shocks.reached(failure)])
    at_top = short & ((1 + SAME_LEVEL) * sa_g > sa_g.max())
    if 1 < at_top.sum() < short.sum():  # the plan of levels ended these, whatever ended the others
        short &= ~at_top
    levels = [
        following.get(last, 2 * last - own) for last, own in zip(sa_g[short], before[short], strict=True)
    ]
    return _collapsed(shocks[short], np.array(levels))


def absent_from_stripes(shocks: Shocks, failure: float) -> Shocks:
    """As many in each stripe as it has fewer than the fullest below it."""
    shocks = with_collapses_carried(shocks, failure)
    stripe = stripes_of(shocks.sa_g)
    fullest, parts = shocks[:0], []
    for own in (shocks[stripe == number] for number in range(stripe.max() + 1)):
        fullest = max(own, fullest, key=len)
        absent = fullest[np.argsort(np.isin(fullest.curve, own.curve), kind="stable")]
        parts.append(_collapsed(absent[: len(fullest) - len(own)], np.median(own.sa_g)))
    return Shocks.joined(parts)


def with_collapses_carried(shocks: Shocks, failure: float) -> Shocks:
    """Where all stripes have the same records, one that failed the structure may not have been run again."""
    stripe = stripes_of(shocks.sa_g)
    if not np.isin(shocks.curve, shocks.curve[stripe == 0]).all():
        return shocks
    order = np.lexsort((stripe, shocks.curve))
    last = order[np.diff(shocks.curve[order], append=-1) != 0]
    last, parts = last[shocks.reached(failure)[last]], [shocks]
    for number in range(1, stripe.max() + 1):
        parts.append(
            _collapsed(shocks[last[stripe[last] < number]], np.median(shocks.sa_g[stripe == number]))
        )
    return Shocks.joined(parts)


def _collapsed(shocks: Shocks, sa_g: FloatArray | np.floating) -> Shocks:
    ones = np.ones(len(shocks))
    return replace(shocks, sa_g=sa_g * ones, demand=np.nan * ones, collapsed=ones > 0)
