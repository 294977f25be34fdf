"""Responses for the tests' own engines."""

import numpy as np

from quakelife.engines.interface import MAXIMUM, MEASURES, Responses


def with_peaks(sequence, position, record, scale, peak, status=None):
    """Each shock goes from 0 to its peak and back, and completes unless it has a `status`."""
    measures = dict.fromkeys(MEASURES, np.zeros(len(peak))) | {MAXIMUM: peak}
    return Responses(sequence, position, record, scale, 0 * record if status is None else status, measures)
