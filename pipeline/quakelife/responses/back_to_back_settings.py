"""The keys of [states] that say how fragilities are found."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from quakelife.common.schema import AnyCase, Table, any_case

_TARGETS = {"site": None, "floor": 0.0, "middle": 0.5, "top": 1.0}


def _target_fraction(value: object) -> object:
    if isinstance(word := any_case(value), str) and word not in _TARGETS:
        raise ValueError(
            f"{value!r} is no place in a state. Give {', '.join(_TARGETS)}, or a fraction from 0 to 1."
        )
    return _TARGETS[word] if isinstance(word, str) else value


Target = Annotated[
    Annotated[float, Field(ge=0, le=1)] | None,
    BeforeValidator(_target_fraction, json_schema_input_type=float | str),
]


class BackToBackKeys(Table):
    target: Target = None
    """Where in a state the first shock of back-to-back IDA leaves the structure. By default `site`: anywhere, as
    often as the site does. The papers take one place: `floor`, `middle`, `top` or a fraction. Beside `[responses]`
    it serves the energy model, and is `middle` by default."""
    fragility_fit: Annotated[Literal["rate", "likelihood"], AnyCase] = "rate"
    """The median of each lognormal: the one that keeps the analyses' own rate at this site, or the likeliest, as
    in the papers."""
    second_records: int | None = Field(default=None, ge=1)
    """Run only this many on each damaged model, dealt so that all have an even share. By default, all."""
    both_polarities: bool = True
    """If false, each second record gets one polarity at random."""
