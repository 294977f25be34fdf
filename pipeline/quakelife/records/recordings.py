"""Which records are the two components of one recording, and so no independent evidence."""

from collections.abc import Sequence
from itertools import pairwise
from os.path import commonprefix

import numpy as np

from quakelife.common.arrays import IntArray
from quakelife.records.record import Record

_COMPONENT_MARK = 4  # characters at the end of a name, as in MUL009 and MUL279


def recordings(records: Sequence[Record]) -> IntArray:
    """Each record's recording, numbered from 0.

    Files seldom say, so records with one time step are paired by the likeness of their names: first those of one
    length, then those whose names differ only at the end. Pairing strangers does not bias a bootstrap.
    """
    partner = np.arange(len(records))
    is_recorded = np.array([not record.synthetic for record in records])
    for kind in (
        lambda record: (record.dt, len(record.acceleration)),
        lambda record: (record.dt, record.name[:-_COMPONENT_MARK]),
    ):
        single = np.flatnonzero((partner == np.arange(len(records))) & is_recorded).tolist()
        single.sort(key=lambda index: (kind(records[index]), records[index].name))
        pairs = [(a, b) for a, b in pairwise(single) if kind(records[a]) == kind(records[b])]
        for a, b in sorted(pairs, key=lambda pair: -len(commonprefix([records[own].name for own in pair]))):  # noqa: RUF071
            if (partner[a], partner[b]) == (a, b):
                partner[a], partner[b] = b, a
    return np.unique(np.minimum(partner, np.arange(len(records))), return_inverse=True)[1]
