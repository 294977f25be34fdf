"""Accelerograms by Boore's stochastic method: windowed noise, shaped to a point source's spectrum."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from quakelife.common.arrays import FloatArray
from quakelife.common.digest import digest
from quakelife.records.record import Record

Points = tuple[tuple[float, float], ...]

FREE_SURFACE = 2.0
ONE_COMPONENT = math.sqrt(0.5)
REFERENCE_KM = 1.0

# The Saragoni-Hart window lasts twice the motion's duration, peaks a fifth of the way in and ends at 5 %.
_WINDOW_DURATIONS, _WINDOW_PEAK, _WINDOW_END = 2.0, 0.2, 0.05
_WINDOW_POWER = math.log(_WINDOW_END) / (1 - math.log(_WINDOW_PEAK) - 1 / _WINDOW_PEAK)
_PATH_AND_SITE_SPREAD = 1.0  # s


@dataclass(frozen=True)
class StochasticModel:
    """A single-corner source, a path and a site. Distances are hypocentral; magnitudes are moment magnitudes."""

    stress_drop_bar: float
    density_g_cm3: float
    shear_velocity_km_s: float
    radiation: float
    spreading: Points
    """(km, exponent of distance from there on), the first at `REFERENCE_KM`."""
    quality: Points
    """(Hz, Q), straight on logarithmic axes and continued past both ends."""
    path_duration: Points
    """(km, s), straight between points and continued past the last."""
    amplification: Points
    """(Hz, factor), straight on logarithmic axes and level past both ends."""
    kappa_s: float
    fmax_hz: float | None
    dt_s: float

    def corner_frequency(self, magnitude: float) -> float:
        """Brune's corner frequency, in Hz."""
        return 4.906e6 * self.shear_velocity_km_s * math.cbrt(self.stress_drop_bar / _moment(magnitude))

    def duration(self, magnitude: float, distance_km: float) -> float:
        """The duration of the source and the path together, in s."""
        path = _continued(np.array(distance_km), np.array(self.path_duration))
        return 1 / self.corner_frequency(magnitude) + float(path)

    def fourier_spectrum(self, frequencies: ArrayLike, magnitude: float, distance_km: float) -> FloatArray:
        """Fourier amplitude of one horizontal component's acceleration, in m/s, at `frequencies` in Hz."""
        hertz = np.asarray(frequencies, dtype=np.float64)
        log_hertz = np.log(np.maximum(hertz, 1e-9))  # at 0 Hz the source term is zero anyway
        velocity = self.shear_velocity_km_s
        # 1e-20 takes the kilometres to cm, and 1e-2 the result to m.
        constant = 1e-22 * self.radiation * FREE_SURFACE * ONE_COMPONENT
        constant /= 4 * math.pi * self.density_g_cm3 * velocity**3 * REFERENCE_KM
        corner = self.corner_frequency(magnitude)
        source = constant * _moment(magnitude) * (2 * math.pi * hertz) ** 2 / (1 + (hertz / corner) ** 2)
        quality = np.exp(_continued(log_hertz, np.log(self.quality)))
        decay = math.pi * hertz * (distance_km / (quality * velocity) + self.kappa_s)
        knots, gains = np.log(self.amplification).T
        amplitude = source * self._spreading(distance_km) * np.exp(np.interp(log_hertz, knots, gains) - decay)
        if self.fmax_hz:
            amplitude /= np.sqrt(1 + (hertz / self.fmax_hz) ** 8)
        return np.asarray(amplitude)

    def accelerogram(self, magnitude: float, distance_km: float, seed: int, number: int) -> Record:
        """A record whose mean squared Fourier amplitude is the model's. `number`, from 0, picks the noise."""
        from scipy import fft

        dt = self.dt_s
        samples = math.ceil(_WINDOW_DURATIONS * self.duration(magnitude, distance_km) / dt)
        # The filter spreads the noise both ways in time: the source's part falls to 0.2 % in a corner period.
        quiet = math.ceil((1 / self.corner_frequency(magnitude) + _PATH_AND_SITE_SPREAD) / dt)
        noise = np.zeros(fft.next_fast_len(samples + 2 * quiet, real=True))
        generator = np.random.default_rng(int(digest(int(seed), "accelerogram", int(number)), 16))
        noise[quiet : quiet + samples] = generator.standard_normal(samples) * _window(samples)
        noise /= math.sqrt(np.square(noise).sum())  # by Parseval, a mean squared amplitude of 1
        target = self.fourier_spectrum(fft.rfftfreq(len(noise), dt), magnitude, distance_km)
        acceleration = _without_drift(fft.irfft(fft.rfft(noise) * target / dt, len(noise)))
        name = f"synthetic-{number + 1}-M{magnitude:.1f}-{distance_km:.0f}km"
        return Record(name, dt, acceleration, synthetic=True)

    def _spreading(self, distance_km: float) -> float:
        ends = [start for start, _ in self.spreading[1:]] + [math.inf]
        return math.prod(
            math.pow(min(distance_km, end) / start, exponent)
            for (start, exponent), end in zip(self.spreading, ends, strict=True)
            if distance_km > start
        )


def _moment(magnitude: float) -> float:
    """The seismic moment, in dyne cm."""
    return math.pow(10, 1.5 * magnitude + 16.05)


def _continued(x: FloatArray, points: FloatArray) -> FloatArray:
    """The broken line through `points`, its end segments continued."""
    knots, values = points.T
    segment = np.searchsorted(knots[1:-1], x)
    return np.asarray(values[segment] + (np.diff(values) / np.diff(knots))[segment] * (x - knots[segment]))


def _window(samples: int) -> FloatArray:
    over_peak = (np.arange(samples) + 0.5) / (samples * _WINDOW_PEAK)
    return np.asarray((over_peak * np.exp(1 - over_peak)) ** _WINDOW_POWER)


def _without_drift(acceleration: FloatArray) -> FloatArray:
    """Brings the ground back to where it began, with one faint sine cycle. Its final velocity is zero already."""
    phase = np.linspace(0, 2 * math.pi, len(acceleration), endpoint=False)
    cycle = np.sin(phase)
    return np.asarray(acceleration - cycle * (phase * acceleration).sum() / (phase * cycle).sum())
