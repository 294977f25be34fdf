"""From a table's analyses to shocks: collapses told from demands, pairs split, and missing analyses found."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from quakelife.common.arrays import BoolArray, Columns, FloatArray, IntArray
from quakelife.common.messages import MODEST, InputError, notify
from quakelife.responses.imported.analyses import Analyses, numbered

RUNAWAY = 100.0  # times the failure demand: a mark, or a solver's failure
SAME_LEVEL, _STRAY = 0.03, 0.1  # stripes are further apart than the first, and strays nearer than the second


@dataclass(frozen=True, eq=False)
class Shocks(Columns):
    """One row a shock. Demands and energies that are not known are NaN."""

    line: IntArray
    """The line of the file that gave the shock."""
    record_number: IntArray
    """The bootstrap draws these."""
    curve: IntArray
    initial_state: IntArray
    sa_g: FloatArray
    demand: FloatArray
    collapsed: BoolArray
    first_demand: FloatArray
    """The demand in the shock before it; 0 if there was none."""
    energy: FloatArray
    first_energy: FloatArray

    def reached(self, limit: float) -> BoolArray:
        return self.collapsed | (self.demand >= limit)

    def weight(self, weights: FloatArray) -> FloatArray:
        """Each shock's weight, from the records'. A resample that draws too few of these says nothing of them."""
        weight = weights[self.record_number]
        usable = self.sa_g[(weight > 0) & ~self.collapsed]
        return weight if len(usable) > 2 and np.ptp(usable) else np.ones(len(self))


def shocks_of(
    table: Analyses, kind: str, names: Sequence[str], limits: Sequence[float], failure: float, reading: str
) -> tuple[Shocks, Shocks, list[str], list[str]]:
    """The shocks, the analyses that broke off short of failure, each curve's name, and each record's if it has one.

    Those analyses are among the shocks if their `reading` is "collapse". `failure` is the study's highest demand.
    """
    numbers, count = table.numbers, len(table.lines)
    sa_g, demand = numbers["intensity"], _peaks(table, "demand")
    first = _peaks(table, "first_demand") if "first_demand" in numbers else np.zeros(count)
    collapsed = table.collapsed | np.isinf(demand) | _ran_away(table, kind, demand, failure)
    broke_off = table.lost & ~collapsed & ~(demand >= failure)
    if broke_off.mean() > 0.5:
        raise InputError(
            f"{table.path}: by the column {table.headings['status']!r}, most analyses broke off. Write completed or "
            "failed there, or head it 'converged' if 1 means that an analysis completed."
        )
    lost = broke_off & (reading != "collapse")
    collapsed |= table.lost & ~lost
    is_alike = (np.isinf(first) & np.isinf(demand)) | (np.isnan(first) & np.isnan(demand))
    has_no_second = np.isnan(sa_g) & (first > 0)
    first_fell = ~lost & (np.isinf(first) | ((np.isnan(first) | has_no_second) & collapsed))
    first = np.where(first_fell, np.inf, first)
    was_run = ~lost & ~((sa_g == 0) & (demand == 0))  # an IDA curve's origin
    if limits:
        was_run &= (first < limits[-1]) | (np.isfinite(sa_g + demand) & (sa_g > 0) & (demand > 0))
    first_known, ambiguous = first.copy(), np.zeros(count, bool)
    if "first_intensity" in numbers:
        _require_intensity(table, "first_intensity", ~lost & (first != 0))
        first_known, ambiguous = _with_stronger_blamed(table, first, first_fell & is_alike & (sa_g > 0))
        was_run |= ambiguous
    elif first_fell.any():
        notify(
            "input.left_out",
            f"{table.path}: {first_fell.sum()} pairs have no first demand, so no initial state, and are left out.",
            MODEST,
        )
    _require_intensity(table, "intensity", was_run)
    table.refuse(
        was_run & ~collapsed & ~(demand > 0),
        f"{table.headings['demand']!r} is empty or 0, and the row is not marked as a collapse. If it is one, write "
        "collapse there; otherwise give the demand, or remove the row.",
    )
    heading = table.headings.get("first_demand")
    table.refuse(~lost & np.isnan(first), f"{heading!r} is empty. Give it, or 0 for no first shock.")

    state = np.searchsorted(limits, first_known, "right")
    if "initial_state" in table.words:
        state = _named_states(table, names)
    keys = table.words.get("record") or [(str(line),) for line in table.lines]
    records = np.array([key[0] for key in keys], object)
    table.refuse((records == "") & was_run, "names no record. Give every row its record's name.")
    curve = numbered(zip(keys, state.tolist(), first_known.tolist(), strict=True))
    unknown = np.full(count, np.nan)
    shocks = Shocks(
        table.lines,
        np.zeros(count, np.int64),
        curve,
        state,
        sa_g,
        np.where(np.isinf(demand), np.nan, demand),
        collapsed,
        first_known,
        numbers.get("energy", unknown),
        numbers.get("first_energy", unknown),
    )
    drawn = was_run | (~lost if "first_intensity" in numbers else False)
    shocks.record_number[drawn] = numbered(records[drawn])
    parts = [shocks[was_run]]
    if "first_intensity" in numbers:
        parts.insert(0, _first_shocks(shocks, numbers["first_intensity"], first, ~lost & ~ambiguous))
    labels = dict(zip(curve.tolist(), (" ".join(key) for key in keys), strict=True))
    broken = replace(shocks, collapsed=broke_off)[broke_off]
    named = list(dict.fromkeys(records[drawn])) if table.words.get("record") else []
    return Shocks.joined(parts), broken, [labels[number] for number in range(len(labels))], named


def _require_intensity(table: Analyses, key: str, rows: BoolArray) -> None:
    sa_g, remedy = table.numbers[key], "Give the intensity of the shock, or remove the row."
    is_positive = np.isfinite(sa_g) & (sa_g > 0)
    table.refuse(rows & ~is_positive, f"{table.headings[key]!r} is not a positive number. {remedy}")


def _peaks(table: Analyses, key: str) -> FloatArray:
    values, heading = table.numbers[key], table.headings[key]
    negative = (values < 0) & np.isfinite(values) & ~table.collapsed & ~table.lost
    if len(np.unique(values[negative])) == 1 and values[negative][0] == round(values[negative][0]):
        table.refuse(
            negative,
            f"{heading!r} is {values[negative][0]:g}, which looks like a mark. For a collapse write collapse; "
            "for a demand, leave out the sign.",
        )
    return np.abs(values)


def _ran_away(table: Analyses, kind: str, demand: FloatArray, failure: float) -> BoolArray:
    """The demands that are unmarked but no response: a limit where analyses stop, or a number that says so."""
    unmarked = np.isfinite(demand) & ~table.collapsed & ~table.lost
    past = unmarked & (demand >= failure)
    at_limit = past & (demand == demand[past].max(initial=0))
    repeats = len(np.unique(table.numbers["intensity"][at_limit])) if kind == "cloud" else at_limit.sum()
    found = at_limit & (repeats > 1)
    if kind != "ida" and past.any():  # an IDA curve finds its runaways step by step
        found |= past & (demand > RUNAWAY * max(failure, np.median(demand[unmarked])))
    if found.any():
        notify(
            "input.assumed",
            f"{table.path}: {found.sum()} demands of {demand[found].min():g} or more are taken for collapses, since "
            "they repeat one value or dwarf the rest.",
            MODEST,
        )
    return found


def _with_stronger_blamed(
    table: Analyses, first: FloatArray, either: BoolArray
) -> tuple[FloatArray, BoolArray]:
    """A pair with no demand at all does not say which shock collapsed the structure.

    If it was the second, the first's demand is that of the pair nearest in intensity.
    """
    first_sa_g, known = table.numbers["first_intensity"], np.flatnonzero(np.isfinite(first) & (first > 0))
    second = either & (table.numbers["intensity"] > first_sa_g) & bool(len(known))
    if not second.any():
        return first, second
    notify(
        "input.assumed",
        f"{table.path}: {either.sum()} pairs collapsed without a first demand, so either shock may have done it. The "
        f"stronger is blamed, which is the second in {second.sum()}. Give the first demand if it stood, and "
        "otherwise leave the second's intensity empty.",
        MODEST,
    )
    first = first.copy()
    first[second] = [
        first[known[np.abs(np.log(first_sa_g[known] / level)).argmin()]] for level in first_sa_g[second]
    ]
    return first, second


def _first_shocks(seconds: Shocks, sa_g: FloatArray, demand: FloatArray, usable: BoolArray) -> Shocks:
    """The first shocks of the pairs, each once, however many second shocks followed it."""
    zeros, fell = np.zeros(len(seconds)), np.isinf(demand)
    firsts = replace(
        seconds,
        initial_state=zeros.astype(np.int64),
        sa_g=sa_g,
        demand=np.where(fell, np.nan, demand),
        collapsed=fell,
        first_demand=zeros,
        energy=seconds.first_energy,
        first_energy=zeros,
    )[usable & (demand > 0)]
    stood, fallen = firsts[~firsts.collapsed], firsts[firsts.collapsed]
    _, rows, repeats = np.unique([stood.sa_g, stood.demand], axis=1, return_index=True, return_counts=True)
    # Collapses at one intensity look alike. One whose second shock was planned is listed as often as the others.
    step = round(np.median(repeats)) if len(repeats) and (seconds.sa_g[usable & fell] > 0).all() else 1
    return Shocks.joined([stood[np.sort(rows)], fallen[np.argsort(fallen.sa_g, kind="stable")][::step]])


def _named_states(table: Analyses, names: Sequence[str]) -> IntArray:
    known = {name.casefold(): number for number, name in enumerate(names)}
    states = []
    for line, (cell, *_) in zip(table.lines, table.words["initial_state"], strict=True):
        number = re.fullmatch(r"(?:ds ?)?(\d{1,3})(?:[.,]0*)?", cell, re.I)
        states.append(known.get(cell.casefold(), int(number[1]) if number else len(names)))
        if states[-1] >= max(len(names), 1):
            remedy = f"Give one of {', '.join(names)}, or its number from 0." if names else "Add [states]."
            raise InputError(f"{table.path}, line {line}: the initial state is {cell[:40]!r}. {remedy}")
    return np.array(states)


def stripes_of(sa_g: FloatArray) -> IntArray:
    """The number of each shock's stripe. Intensities as achieved scatter about their level, and a few stray."""
    ln_sa = np.sort(np.log(sa_g))
    cuts = np.flatnonzero(np.diff(ln_sa) > SAME_LEVEL) + 1
    while len(cuts):
        sizes, gaps = np.diff(cuts, prepend=0, append=len(ln_sa)), ln_sa[cuts] - ln_sa[cuts - 1]
        joins = (np.minimum(sizes[:-1], sizes[1:]) < sizes.max() / 5) & (gaps < _STRAY)
        if not joins.any():
            break
        cuts = np.delete(cuts, np.argmin(np.where(joins, gaps, np.inf)))
    return np.searchsorted(ln_sa[cuts], np.log(sa_g), "right")


def missing_from(shocks: Shocks, kind: str, failure: float) -> Shocks:
    """The analyses that an IDA or stripes leave out without a word, as collapses."""
    find = _after_short_curves if kind == "ida" else _absent_from_stripes
    states = np.unique(shocks.initial_state).tolist() if kind != "cloud" else []
    return Shocks.joined([shocks[:0], *(find(shocks[shocks.initial_state == n], failure) for n in states)])


def _after_short_curves(shocks: Shocks, failure: float) -> Shocks:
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
    levels = [following.get(sa_g[row], 2 * sa_g[row] - before[row]) for row in np.flatnonzero(short)]
    return _collapsed(shocks[short], np.array(levels))


def _absent_from_stripes(shocks: Shocks, failure: float) -> Shocks:
    """Collapses for each stripe, as many as it has fewer rows than the fullest below it."""
    shocks = with_collapses_carried(shocks, failure)
    stripe = stripes_of(shocks.sa_g)
    fullest, parts = shocks[:0], []
    for rows in (shocks[stripe == number] for number in range(stripe.max() + 1)):
        fullest = max(rows, fullest, key=len)
        absent = fullest[np.argsort(np.isin(fullest.curve, rows.curve), kind="stable")]
        parts.append(_collapsed(absent[: len(fullest) - len(rows)], np.median(rows.sa_g)))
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
        level = np.median(shocks.sa_g[stripe == number])
        parts.append(_collapsed(shocks[last[stripe[last] < number]], level))
    return Shocks.joined(parts)


def _collapsed(shocks: Shocks, sa_g: FloatArray | np.floating) -> Shocks:
    ones = np.ones(len(shocks))
    return replace(shocks, sa_g=sa_g * ones, demand=np.nan * ones, collapsed=ones > 0)
