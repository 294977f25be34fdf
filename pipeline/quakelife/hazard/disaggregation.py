"""Files of disaggregations, to those of one site and one measure."""

import math
import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from statistics import geometric_mean

from quakelife.common.messages import InputError, notify
from quakelife.hazard.files import files_in, version_of
from quakelife.hazard.formats.disaggregations import Disaggregation, read_disaggregations
from quakelife.hazard.measures import Measure
from quakelife.io.archive import listing
from quakelife.io.paths import name_of

__all__ = ["Disaggregation", "read_disaggregation"]

_OPENQUAKE = re.compile(r"((?:trt_)?mag_dist[a-z_-]*?)-(\d+)(?:_\d+)?\.csv", re.I)  # kind, and site from 0
_PERIOD_LIKE_PGA = 0.1  # s; the same earthquakes govern both


def read_disaggregation(paths: Sequence[Path], wanted: Measure, site: int | None) -> list[Disaggregation]:
    """One for each return period, rising, of the measure nearest to that `wanted`.

    Each path is a file, a folder or a glob. `site` counts from 1, and chooses among OpenQuake's files for several.
    """
    name, files = name_of(paths), list(dict.fromkeys(file for path in paths for file in files_in(path)))
    found: list[Disaggregation] = []
    faults: dict[str, InputError] = {}
    for file in _one_of_openquakes(name, files, paths, site):
        try:
            found += _read(file, version_of(file))
        except InputError as error:
            if file in paths or _OPENQUAKE.fullmatch(file.name):
                raise
            if file.name != "summary.txt":
                faults[file.name] = error
    fault = next(iter(faults.values()), "Disaggregate Sa near the structure's period.")
    if not (usable := [each for each in found if each.measure.is_acceleration]):
        raise InputError(f"{name}: holds no disaggregation of Sa or PGA. {fault}")
    if faults:
        notify("unused.file", f"{name}: no use is made of {listing(list(faults))}. {fault}")
    nearest = min((each.measure for each in usable), key=lambda measure: _gap(measure, wanted))
    return _rising(name, [each for each in usable if each.measure == nearest])


@lru_cache(maxsize=32)  # each site and period of a sweep asks again
def _read(path: Path, _version: object) -> list[Disaggregation]:
    return read_disaggregations(path)


def _one_of_openquakes(name: Path, files: list[Path], named: Sequence[Path], site: int | None) -> list[Path]:
    """The files to read. OpenQuake exports each site's disaggregation in several forms: the plainest mean is best."""
    matches = {file: _OPENQUAKE.fullmatch(file.name) for file in files}
    exports = {file: (match[1].lower(), int(match[2]) + 1) for file, match in matches.items() if match}
    if not exports:
        return files
    sites = sorted({number for _, number in exports.values()})
    if len(sites) > 1 and site not in sites:
        raise InputError(
            f"{name}: holds the disaggregations of {len(sites)} sites, as in {next(iter(exports)).name}, which counts "
            "them from 0. Name the one file that is for the curve's site."
        )
    kinds = {file: kind for file, (kind, number) in exports.items() if len(sites) == 1 or number == site}
    best = min(kinds.values(), key=lambda kind: ("mean" not in kind, len(kind)))
    return [file for file in files if kinds.get(file) == best or (file in named and file not in exports)]


def _gap(measure: Measure, wanted: Measure) -> tuple[bool, float]:
    one, other = (
        geometric_mean(each.averaged or [each.period or (_PERIOD_LIKE_PGA if each.name == "PGA" else 1.0)])
        for each in (measure, wanted)
    )
    return not measure.stands_for(wanted), abs(math.log(one / other))


def _rising(name: Path, found: list[Disaggregation]) -> list[Disaggregation]:
    years = [1 / each.annual_rate for each in found if each.annual_rate]
    for rarity in (years, [each.sa_g for each in found if each.sa_g]):
        if len(rarity) == len(found):
            order = sorted(range(len(found)), key=rarity.__getitem__)
            if all(rarity[rarer] > 1.001 * rarity[index] for index, rarer in pairwise(order)):
                return [found[index] for index in order]
    raise InputError(
        f"{name}: the disaggregations of {found[0].measure} do not each have a return period of their own. Give one "
        "for each return period, all of one site."
    )
