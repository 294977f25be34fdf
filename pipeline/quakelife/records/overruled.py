"""Options that a file, or its list, overrules."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from quakelife.common.notices import notify
from quakelife.io.labels import acceleration_scale
from quakelife.records.formats.trace import Trace
from quakelife.records.formats.wording import same_step
from quakelife.records.options import Options

_MOST_NAMED = 5


def warn_of_overruled(options: Options, files: Mapping[Path, Sequence[Trace]]) -> None:
    """One notice for each option, however many `files` there are."""
    traces = [(path.name, trace) for path, own in files.items() for trace in own]
    if dt := options.dt:
        others = [
            f"{name} ({trace.dt:g} s)" for name, trace in traces if trace.dt and not same_step(trace.dt, dt)
        ]
        _warn(
            f"--dt (`dt_s` in a study) is {dt:g} s, but a file or its list states another step, which is used",
            others,
        )
    if units := options.units:
        others = [
            f"{name} ({trace.units})"
            for name, trace in traces
            if trace.units and acceleration_scale(trace.units) != acceleration_scale(units)
        ]
        _warn(
            f"--units (`units` in a study) is {units}, but a file or its list states others, which are used",
            others,
        )
    if options.columns:
        is_used = any(trace.chosen for _, trace in traces)
        others = [
            path.name for path, own in files.items() if not own[0].chosen and (len(own) > 1 or not is_used)
        ]
        _warn("--columns (`columns` in a study) is not used where a file itself tells its components", others)


def _warn(opening: str, files: list[str]) -> None:
    files = list(dict.fromkeys(files))
    more = f" and {len(files) - _MOST_NAMED} more" if len(files) > _MOST_NAMED else ""
    if files:
        notify("input.assumed", f"{opening}: {', '.join(files[:_MOST_NAMED])}{more}.")
