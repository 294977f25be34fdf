"""Lifetime as a Markov chain of damage states (Iervolino, Giorgio and Chioccarelli 2016, with its appendix)."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Self, overload

import numpy as np
from numpy.typing import ArrayLike

from quakelife.common.arrays import FloatArray
from quakelife.common.errors import InputError
from quakelife.common.notices import notify
from quakelife.common.numbers import significant
from quakelife.common.summary import Listing, Summary
from quakelife.reliability import markov_checks, markov_passages
from quakelife.reliability.checks import checked_ages, require_positive
from quakelife.reliability.markov_schedule import Schedule
from quakelife.reliability.summary import LifetimeSummary

SMALL_RATE = 0.1  # per year; up to here I + Q stands for expm(Q)
_LEAST_SURVIVAL = 1e-250  # the rarest survival to condition on, clear of underflow
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False, init=False)
class MarkovChain(LifetimeSummary):
    """A structure that moves between `states`, from new (the first) to failed (the last), at `rates` per year.

    `rates` is the generator Q, a row for each state to start from; its diagonal is recomputed, and may be 0,
    or minus the sum of the rest to within 0.0005 plus 1 %. P(t) = expm(Q t). States are named in any letter case.

    `rate_factor` holds (age, factor) pairs that multiply the rates, and `aged_rates` (age, generator) pairs that
    follow `rates`. Both are linear between ages and constant outside; an age given twice makes a jump.
    `degradation` and then `repair`, both stochastic matrices, act at the end of each whole year of age,
    before any result or known state at that age. The first never improves a state; the second never worsens one, nor
    undoes failure.
    """

    states: tuple[str, ...]
    rates: FloatArray
    rate_factor: tuple[tuple[float, float], ...]
    aged_rates: tuple[tuple[float, FloatArray], ...]
    degradation: FloatArray | None
    repair: FloatArray | None
    _schedule: Schedule = field(init=False, repr=False)

    def __init__(
        self,
        states: Iterable[str],
        rates: ArrayLike,
        *,
        rate_factor: Iterable[tuple[float, float]] = (),
        aged_rates: Iterable[tuple[float, ArrayLike]] = (),
        degradation: ArrayLike | None = None,
        repair: ArrayLike | None = None,
    ) -> None:
        names = markov_checks.state_names(states)
        generator = markov_checks.generator("rates", rates, names)
        factors = markov_checks.factor_knots(rate_factor)
        aged = markov_checks.rate_knots(aged_rates, generator, names)
        yearly = None
        if degradation is not None:
            yearly = degradation = markov_checks.one_way("degradation", degradation, names, worsens=True)
        if repair is not None:
            repair = markov_checks.one_way("repair", repair, names, worsens=False)
            yearly = repair if yearly is None else yearly @ repair
        vars(self).update(  # the class is frozen
            states=names,
            rates=generator,
            rate_factor=factors,
            aged_rates=aged,
            degradation=degradation,
            repair=repair,
            _schedule=Schedule([(0.0, generator), *aged], factors or [(0.0, 1.0)], yearly),
        )

    @classmethod
    def from_annual_matrix(cls, states: Iterable[str], matrix: ArrayLike, **extensions: Any) -> Self:
        """The chain with Q = A - I, for a published annual `matrix` A, which may be rounded to three figures."""
        names = markov_checks.state_names(states)
        rates = markov_checks.stochastic("the annual matrix", matrix, names) - np.eye(len(names))
        chain = cls(names, rates, **extensions)
        if (largest := markov_passages.largest_exit(chain.rates)) > SMALL_RATE:
            notify(
                "model.assumption",
                f"The annual matrix leaves a state with probability {largest:.3g}, which is taken as a rate per "
                "year. If the matrix holds true one-year probabilities, that rate is too low: give the rates.",
            )
        return chain

    @property
    def annual_matrix(self) -> FloatArray:
        """I + Q while no exit rate is above 0.1, else expm(Q). It leaves out the extensions."""
        if markov_passages.largest_exit(self.rates) <= SMALL_RATE:
            return np.eye(len(self.states)) + self.rates
        return markov_passages.steady(self.rates, np.ones(1))[0, :-1, :-1]

    def event_matrix(self, event_rate: float) -> FloatArray:
        """Transition probabilities in one of `event_rate` earthquakes per year: I + Q / `event_rate`."""
        require_positive("MarkovChain", event_rate=event_rate)
        exits = -self.rates.diagonal()
        if event_rate < exits.max() * (1 - _ROUNDING):
            raise InputError(
                f"MarkovChain: event_rate is {event_rate:g}, but {self.states[exits.argmax()]} is left "
                f"{exits.max():g} times a year. Give the rate of all earthquakes, which is at least that."
            )
        return np.eye(len(self.states)) + self.rates / max(event_rate, exits.max())

    def state_probabilities(
        self, years: ArrayLike, *, at: float = 0.0, state: str | None = None
    ) -> FloatArray:
        """P[each state at the age of `years`], of shape (..., states), from new or from `state` at the age `at`."""
        return self._probabilities(years, at, state, survived=False)

    @overload
    def failure_probability(
        self, years: float, *, at: float = ..., state: str | None = ..., survived: bool = ...
    ) -> float: ...
    @overload
    def failure_probability(
        self, years: ArrayLike, *, at: float = ..., state: str | None = ..., survived: bool = ...
    ) -> FloatArray: ...
    def failure_probability(
        self, years: ArrayLike, *, at: float = 0.0, state: str | None = None, survived: bool = False
    ) -> float | FloatArray:
        """P[failure by the age of `years`], counted from new, given what is known at the age `at` <= `years`.

        Give at most one of: `state`, the state found then; `survived`, that the structure still stood.
        """
        failure = self._probabilities(years, at, state, survived)[..., -1]
        return failure if failure.ndim else float(failure)

    def mean_life(self, state: str | None = None) -> float:
        """Mean years to failure from `state` (or new) at age 0; infinite unless failure is certain."""
        end = self._schedule.settle(self._certain(state))
        return math.inf if end[:-2].any() else float(end[-1])

    def median_life(self, state: str | None = None) -> float:
        """The first age at which failure from `state` (or new) at age 0 has probability one half, or infinity."""
        vector = self._certain(state)
        if vector[-2]:
            return 0.0
        schedule = self._schedule
        passes_half = schedule.settle(vector)[-2] > 0.5 + _ROUNDING
        # Degradation alone can reach exactly one half, in fewer years than there are states.
        low, high = 0.0, schedule.steady_from + (0 if self.degradation is None else len(self.states))
        while (later := schedule.advance(vector, low, np.array([high]))[0])[-2] < 0.5:
            if high > 1e300 or not passes_half:
                return math.inf
            low, high, vector = high, 64 * (high + 1), later
        # Search many ages at once: yearly matrices make steps and flats that mislead a root finder.
        while high - low > _ROUNDING * high:
            ages = np.linspace(low, high, 65)
            vectors = schedule.advance(vector, low, ages[:-1])
            last = np.flatnonzero(vectors[:, -2] < 0.5)[-1]
            low, high, vector = ages[last], ages[last + 1], vectors[last]
        if not passes_half and vector[-2] > 0.5 - _ROUNDING:
            return math.inf  # one half is a limit, which only rounding reached
        return float(math.floor(high) if low < math.floor(high) else high)

    def _about(self) -> Summary:
        rows = [[state, *map(significant, row)] for state, row in zip(self.states, self.rates, strict=True)]
        extensions = {
            key: getattr(self, key) for key in ("rate_factor", "aged_rates", "degradation", "repair")
        }
        given = ", ".join(key for key, value in extensions.items() if value is not None and len(value))
        title = f"A Markov chain of {len(self.states)} states" + f", with {given}" * bool(given)
        return [title, Listing(["Rates a year, from", *(f"to {state}" for state in self.states)], rows)]

    def _probabilities(self, years: ArrayLike, at: float, state: str | None, survived: bool) -> FloatArray:
        at = markov_checks.number("at", at)
        ages = checked_ages(years, at, survived, state=state)
        vector = self._given_survival(at) if survived else self._certain(state)
        shape = (*ages.shape, len(self.states))
        if ages.size == 0:
            return np.empty(shape)
        probabilities = self._schedule.advance(vector, at, ages.ravel())[:, :-1]
        return (probabilities / probabilities.sum(axis=1, keepdims=True)).reshape(shape)

    def _certain(self, state: str | None) -> FloatArray:
        """The schedule's vector for a structure known to be in `state`."""
        vector = np.zeros(len(self.states) + 1)
        vector[0 if state is None else self._index(state)] = 1
        return vector

    def _index(self, state: str) -> int:
        if state in self.states:
            return self.states.index(state)
        alike = [i for i, name in enumerate(self.states) if name.casefold() == str(state).strip().casefold()]
        if len(alike) != 1:
            raise InputError(f"state is {state!r}. Give one of {', '.join(self.states)}.")
        return alike[0]

    def _given_survival(self, at: float) -> FloatArray:
        vector = self._schedule.advance(self._certain(None), 0.0, np.array([at]))[0]
        vector[-2:] = 0
        if vector.sum() < _LEAST_SURVIVAL:
            raise InputError(
                f"This chain all but rules out surviving {at:g} years (probability below {_LEAST_SURVIVAL:g}), "
                "so it cannot say what follows. Check the age and the rates, or give the state."
            )
        return vector / vector.sum()
