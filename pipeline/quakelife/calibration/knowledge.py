"""What is known of a structure at some age, and which models can use it."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from quakelife.calibration.named import NamedModel
from quakelife.common.errors import InputError
from quakelife.common.notices import notify
from quakelife.reliability.increments import IncrementModel
from quakelife.reliability.markov import MarkovChain
from quakelife.reliability.observed import ObservedLifetime
from quakelife.reliability.renewal_life import RenewalChain, RenewalIncrements, RenewalLifetime


@dataclass(frozen=True)
class Knowledge:
    at: float = 0.0
    damage: float | None = None
    survived: bool = False
    shocks: int | None = None
    state: str | None = None

    def usable(self, models: Iterable[NamedModel], years: float, source: Path) -> list[NamedModel]:
        models = list(models)
        usable = self._taking(models, years, source)
        is_inspected = self.at and (self.damage is not None or self.state is not None)
        if is_inspected and any(isinstance(named.model, RenewalLifetime) for named in usable):
            notify(
                f"The models with fault memory take the fault not to have broken by age {self.at:g}. "
                "If it has, run the study again with the new elapsed_years."
            )
        if self.shocks is not None and any(isinstance(named.model, RenewalLifetime) for named in models):
            notify(
                "The models with fault memory cannot take --shocks. For them, give --damage or --survived."
            )
        return usable

    def failure_probability(self, model: Any, years: float) -> float:
        known = {key: value for key, value in asdict(self).items() if value != getattr(Knowledge, key)}
        return float(model.failure_probability(years, **known))

    def _taking(self, models: list[NamedModel], years: float, source: Path) -> list[NamedModel]:
        """Damage and shocks mean something to increments alone, and a state to chains alone."""
        counts_damage = self.damage is not None or self.shocks is not None
        if self.state is not None:
            if counts_damage:
                raise InputError(
                    "--state is for chains, and --damage and --shocks for increments. Give one kind."
                )
            return _chains_with(self.state, models, source)
        if counts_damage:
            kinds = (IncrementModel, RenewalIncrements) if self.shocks is None else IncrementModel
            if increments := [named for named in models if isinstance(named.model, kinds)]:
                return increments
            raise InputError(f"{source}: has no damage increments. For a chain, give --state or --survived.")
        return [
            named
            for named in models
            if not isinstance(lives := named.model, ObservedLifetime)
            or (lives.covers(years) and self.at < lives.ages[-1])
        ]


def _chains_with(state: str, models: list[NamedModel], source: Path) -> list[NamedModel]:
    states = {
        named: named.model.states for named in models if isinstance(named.model, MarkovChain | RenewalChain)
    }
    if not states:
        raise InputError(
            f"{source}: has no states. Add [states] to the study, or give --damage or --survived."
        )
    lacking = [
        named for named, own in states.items() if state.strip().casefold() not in map(str.casefold, own)
    ]
    if len(lacking) == len(states):
        most = max(states.values(), key=len)
        raise InputError(f"{source}: has no state {state!r}. Give one of {', '.join(most)}.")
    for named in lacking:
        notify(f"The state {state} is not in {named.name}, which is left out.")
    return [named for named in states if named not in lacking]
