"""Validation of the files that users type, with messages that name the key and the remedy."""

import re
from collections.abc import Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from quakelife.common.messages import InputError

Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Probability = Annotated[float, Field(ge=0, le=1)]
Names = list[Annotated[str, Field(min_length=1, max_length=60)]]

_MOST_FAULTS_SHOWN = 5


class Table(BaseModel):
    """Named values. Keys may be typed in any letter case; an unknown key is an error."""

    # Building every table's validator on import would slow each command and each worker.
    model_config = ConfigDict(frozen=True, strict=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        known = {name.lower(): name for name in cls.model_fields}
        spelt: dict[str, Any] = {}
        for key, value in given.items():
            name = known.get(str(key).lower())
            if name is None:
                nearest = get_close_matches(str(key).lower(), known, n=1, cutoff=0.5)
                keys = ", ".join(known.values())
                hint = f"Did you mean {known[nearest[0]]!r}?" if nearest else f"The keys are {keys}."
                raise ValueError(f"unknown key {key!r}. {hint}")
            if name in spelt:
                raise ValueError(f"{name!r} is given twice. Remove one.")
            spelt[name] = value
        return spelt

    @classmethod
    def checked(cls, content: object, source: Path | str) -> Self:
        """`content` as this table, or an `InputError` that names `source`."""
        try:
            return cls.model_validate(content)
        except ValidationError as error:
            faults = [_explain(fault) for fault in error.errors()[:_MOST_FAULTS_SHOWN]]
            raise InputError(f"{source}: " + "\n  ".join(faults)) from None


def any_case(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value


AnyCase = BeforeValidator(any_case)
"""Lets a word that is chosen from a list be typed in any letter case."""

AsList = BeforeValidator(lambda value: [value] if isinstance(value, str) else value)
"""Lets one text stand for a list of one."""


def _explain(fault: Mapping[str, Any]) -> str:
    place = ".".join(str(part) for part in fault["loc"])
    if fault["type"] == "value_error":
        # The name of an error's class means nothing to a user.
        reason = re.sub(r"^[A-Z][a-z]+[A-Z]\w+: ", "", str(fault["ctx"]["error"]))
        return f"{place}: {reason}" if place else reason
    if fault["type"] == "missing":
        return f"{place} is missing. Add it."
    wanted = fault["msg"].replace("Input should be", "It must be")
    wanted = re.sub(r"^(?:String|List) should", "It must", wanted).replace(" after validation", "")
    if fault["type"] in ("model_type", "dict_type"):
        wanted = "It must be a table of keys and values"
    if fault["type"] in ("float_type", "int_type") and isinstance(fault["input"], str):
        wanted = "It must be a number, without quotes or units and with a point for decimals"
    if fault["type"] == "less_than" and fault["ctx"]["lt"] == 1:
        wanted += ": write 0.05 for 5 %"
    return f"{place or 'the content'} is {repr(fault['input'])[:60]}. {wanted}."
