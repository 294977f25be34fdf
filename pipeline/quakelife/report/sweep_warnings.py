"""A sweep's warnings as a table, in which one that many rows share is written once."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from quakelife.common.arrays import Row
from quakelife.exports.tables import write_table

Warned = tuple[str, str]
"""A notice's code and text."""
Place = tuple[int, int]
"""A row's case, and the index of its site."""


class SweepWarnings:
    def __init__(self, sites: Sequence[str]) -> None:
        self._sites, self._names = sites, dict[int, str | None]()
        self._answered: set[Place] = set()
        self._places = defaultdict[Warned, set[Place]](set)

    def add(self, site: int, row: Row) -> None:
        place = row["case"], site
        if "name" in row:
            self._names[row["case"]] = row["name"]
        if "error" not in row:
            self._answered.add(place)
        for code, text in row["warnings"]:
            self._places[code, text].add(place)

    def by_code(self) -> list[Row]:
        """For each code, how many rows have it, and its first text; from the commonest."""
        texts, places = dict[str, str](), defaultdict[str, set[Place]](set)
        for (code, text), found in self._places.items():
            texts.setdefault(code, text)
            places[code] |= found
        counts = [{"code": code, "rows": len(places[code]), "text": text} for code, text in texts.items()]
        return sorted(counts, key=lambda row: -len(places[str(row["code"])]))

    def write(self, path: Path, of_all: Iterable[Warned]) -> None:
        """An empty case or site stands for every one that has results."""
        lines = [*((None, None, warned) for warned in of_all), *self._lines()]
        names = {"name": [self._names.get(case or 0) for case, _, _ in lines]} if self._names else {}
        columns: dict[str, Iterable[object]] = {
            "case": [case for case, _, _ in lines],
            **names,
            "site": [None if site is None else self._sites[site] for _, site, _ in lines],
            "code": [code for _, _, (code, _) in lines],
            "text": [text for _, _, (_, text) in lines],
        }
        write_table(path, columns)

    def _lines(self) -> Iterator[tuple[int | None, int | None, Warned]]:
        groups = defaultdict[tuple[int | None, int | None], set[Place]](set)
        for case, site in self._answered:
            for key in ((None, None), (case, None), (None, site)):
                groups[key].add((case, site))
        for warned, places in self._places.items():
            left = set(places)
            for case, site in sorted(places):
                for key in ((None, None), (case, None), (None, site)) if (case, site) in left else ():
                    if len(group := groups[key]) > 1 and (case, site) in group and group <= places:
                        left -= group
                        yield key[0], key[1], warned
                        break
                if (case, site) in left:
                    yield case, site, warned
