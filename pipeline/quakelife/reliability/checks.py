"""Refusal of arguments outside a formula's domain."""

import math
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from quakelife.common.arrays import FloatArray
from quakelife.common.given import wrong_type
from quakelife.common.messages import InputError


def require_positive(owner: str, **values: float) -> None:
    for name, value in values.items():
        if not (isinstance(value, Real) and 0 < value < math.inf):
            raise InputError(f"{owner}: {name} is {value}. Give a finite number above 0.")


def non_negative(name: str, values: ArrayLike) -> FloatArray:
    """`values` as a float array, all finite and 0 or more."""
    try:
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name} is {values!r}. Give numbers.") from None
    valid = (array >= 0) & (array < math.inf)
    if not valid.all():
        raise InputError(f"{name} cannot be {array[~valid][0]:g}. Give a finite number, 0 or more.")
    return array


def require_whole(name: str, values: FloatArray) -> None:
    fractional = values != np.floor(values)
    if fractional.any():
        raise InputError(f"{name} cannot be {values[fractional][0]:g}. Give a whole number.")


def checked_ages(years: ArrayLike, at: float, survived: bool, **found: object) -> FloatArray:
    """`years` as an array. Refuses any before the age `at`, and conflicts in what was `found` at that age."""
    ages, given = non_negative("years", years), [name for name, value in found.items() if value is not None]
    if survived not in (True, False):
        raise wrong_type("survived", survived, "True or False")
    if (ages < non_negative("at", at)).any():
        raise InputError(
            f"years ({ages.min():g}) is less than at ({at:g}). Give the total age, counted from new, "
            "not the years that remain."
        )
    if len(given) > 1 or (given and survived and given != ["shocks"]):
        others = " and ".join(["survived", *given[1:]])
        raise InputError(f"A known {given[0]} replaces {others}. Give {given[0]} alone, or leave it out.")
    if at and not (given or survived):
        raise InputError(
            f"at is {at:g}, but nothing is known at that age. Give {' or '.join([*found, 'survived'])}."
        )
    return ages


def require_standing(damage: float) -> None:
    if non_negative("damage", damage) >= 1:
        raise InputError(f"damage is {damage:g}, and the structure fails at 1. Give a fraction below 1.")


def require_survivable(survival: float, least: float, history: str, remedy: str) -> None:
    """Refuses to condition on a `history` whose probability of `survival` has no reliable digits."""
    if survival < least:
        raise InputError(
            f"This model all but rules out surviving {history} (probability below {least:g}), "
            f"so it cannot say what follows. {remedy}"
        )
