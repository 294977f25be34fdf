"""How many cores a run uses."""

from numbers import Integral

from joblib import cpu_count

from quakelife.common.errors import InputError

MOST_JOBS = 1024


def count_jobs(jobs: int | None) -> int:
    if jobs is not None and not (isinstance(jobs, Integral) and 1 <= jobs <= MOST_JOBS):
        raise InputError(f"jobs is {jobs!r}. Give 1 to {MOST_JOBS}, or leave it out to use every core.")
    return int(jobs or 0) or cpu_count()
