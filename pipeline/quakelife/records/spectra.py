"""Elastic response spectra and RotD50, exact for ground acceleration that is linear between samples.

With the pole λ = −ζω + iω_d, the complex state z' = λ z − a(t) gives the displacement u = Im z / ω_d.
"""

import math

import numpy as np
from numpy.typing import NDArray

from quakelife.common.arrays import FloatArray
from quakelife.common.messages import InputError
from quakelife.common.units import GRAVITY
from quakelife.records.record import Record
from quakelife.records.shock import STEPS_PER_PERIOD, shock_samples, substep_count

ComplexArray = NDArray[np.complex128]

_AZIMUTHS = np.radians(np.arange(180))
_AXES = np.column_stack([np.cos(_AZIMUTHS), np.sin(_AZIMUTHS)])
_MIDDLE = len(_AZIMUTHS) // 2 - 1  # the lower of the two values whose mean is the median
_POINTS_AT_ONCE = 512


def spectral_acceleration(record: Record, period: float, damping: float = 0.05) -> float:
    """Pseudo-acceleration ω² max|u| in g, the peak taken over every step of the record's shock signal."""
    pole, carried, from_start, from_end = _step_weights(period, damping, record.dt)
    ground = shock_samples(record, period, damping)
    state = _filtered(np.array([from_end[-1], from_start[-1]]), np.array([1, -carried[-1]]), ground)
    peak = np.abs(state.imag).max()
    if len(carried) > 1:
        # Within a step |z| grows by at most dt max|a|, so only a few steps can hide a higher peak.
        size = np.abs(ground)
        reach = np.abs(state[:-1]) + record.dt * np.maximum(size[:-1], size[1:])
        near = np.flatnonzero(reach > peak)
        starts = np.column_stack([state.real[near], state.imag[near], ground[near], ground[near + 1]])
        weights = np.array([carried.imag, carried.real, from_start.imag, from_end.imag])
        peak = np.abs(starts @ weights).max(initial=peak)
    return float((2 * math.pi / period) ** 2 * peak / pole.imag / GRAVITY)


def _step_weights(
    period: float, damping: float, dt: float
) -> tuple[complex, ComplexArray, ComplexArray, ComplexArray]:
    """The pole; then the weights in z, at each substep of a step, of z at its start and of the ground at its ends."""
    if not 0 < period < math.inf:
        raise InputError(f"The period is {period:g} s. Give a positive number of seconds.")
    if not 0 <= damping < 1:
        raise InputError(f"The damping is {damping:g}. Give a fraction of critical below 1, such as 0.05.")

    pole = 2 * math.pi / period * complex(-damping, math.sqrt(1 - damping**2))
    # An oscillator stiffer than the sampling follows the ground, so finer steps would add only cost.
    substeps = min(substep_count(dt, period), STEPS_PER_PERIOD)
    exponent = pole * dt * np.arange(1, substeps + 1) / substeps
    growth = np.expm1(exponent)
    from_end = (exponent - growth) / (pole**2 * dt)
    return pole, growth + 1, -growth / pole - from_end, from_end


def _filtered(numerator: np.ndarray, denominator: np.ndarray, ground: FloatArray) -> np.ndarray:
    from scipy.signal import lfilter  # slow to import, and workers and imported results never need it

    return np.asarray(lfilter(numerator, denominator, ground))


def rotd50(first: Record, second: Record, period: float, damping: float = 0.05) -> float:
    """The median over azimuths of Sa in g, or at period 0 of PGA. The two components start together."""
    rows = [shock_samples(one, period, damping) if period else one.acceleration for one in (first, second)]
    ground = np.zeros((2, max(map(len, rows))))
    ground[0, : len(rows[0])], ground[1, : len(rows[1])] = rows
    peaks = _pseudo_accelerations(ground, first.dt, period, damping) if period else _peaks(ground)
    return float(peaks[_MIDDLE : _MIDDLE + 2].mean() / GRAVITY)


def _pseudo_accelerations(ground: FloatArray, dt: float, period: float, damping: float) -> FloatArray:
    """The sorted peaks along each azimuth. Over a real denominator each part of z is a real filter, which is faster."""
    pole, carried, from_start, from_end = _step_weights(period, damping, dt)
    above = np.convolve([from_end[-1], from_start[-1]], [1, -carried[-1].conjugate()])
    below = np.array([1, -2 * carried[-1].real, abs(carried[-1]) ** 2])
    motion = _filtered(above.imag, below, ground)
    if len(carried) > 1:
        # Within a step |z| grows by at most dt max|a|, so only a few steps can move the median.
        real, size = _filtered(above.real, below, ground), np.sqrt(_squared(ground))
        reach = np.sqrt(_squared(real) + _squared(motion))[:-1] + dt * np.maximum(size[:-1], size[1:])
        near = np.flatnonzero(reach >= np.sort(_lower_bounds(motion))[_MIDDLE])
        starts = np.stack([real[:, near], motion[:, near], ground[:, near], ground[:, near + 1]], 2)
        weights = np.array([carried.imag, carried.real, from_start.imag, from_end.imag])
        motion = np.hstack([motion[:, near], (starts @ weights).reshape(2, -1)])
    return (2 * math.pi / period) ** 2 * _peaks(motion) / pole.imag


def _peaks(motion: FloatArray) -> FloatArray:
    """The sorted peaks along each azimuth. Those below the median may be too low, as weak instants are passed over."""
    peaks = _lower_bounds(motion)
    strong = motion.compress(_squared(motion) > np.sort(peaks)[_MIDDLE] ** 2, axis=1)
    for start in range(0, strong.shape[1], _POINTS_AT_ONCE):
        along = _AXES @ strong[:, start : start + _POINTS_AT_ONCE]
        peaks = np.maximum(peaks, np.abs(along, out=along).max(axis=1))
    return np.sort(peaks)


def _lower_bounds(motion: FloatArray) -> FloatArray:
    """A bound on the peak along each azimuth, from two instants: the strongest, and the strongest across that."""
    strongest = motion[:, _squared(motion).argmax()]
    across = motion[:, np.abs(strongest[0] * motion[1] - strongest[1] * motion[0]).argmax()]
    return np.maximum(np.abs(_AXES @ strongest), np.abs(_AXES @ across))


def _squared(motion: FloatArray) -> FloatArray:
    """The length of the vector at each instant, squared."""
    return np.einsum("ct,ct->t", motion, motion)
