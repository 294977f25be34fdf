"""What is known of a structure at some age, and which models can use it."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from quakelife.calibration.named import Model
from quakelife.calibration.wording import MODEL_NAMES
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

    def usable(self, models: Mapping[str, Model], years: float, source: Path) -> dict[str, Model]:
        usable = self._taking(models, years, source)
        is_inspected = self.at and (self.damage is not None or self.state is not None)
        if is_inspected and any(isinstance(model, RenewalLifetime) for model in usable.values()):
            notify(
                f"The models with fault memory take the fault not to have broken by age {self.at:g}. "
                "If it has, run the study again with the new elapsed_years."
            )
        if self.shocks is not None and any(isinstance(model, RenewalLifetime) for model in models.values()):
            notify(
                "The models with fault memory cannot take --shocks. For them, give --damage or --survived."
            )
        return usable

    def _taking(self, models: Mapping[str, Model], years: float, source: Path) -> dict[str, Model]:
        """Damage and shocks mean something to increments alone, and a state to chains alone."""
        counts_damage = self.damage is not None or self.shocks is not None
        if self.state is not None:
            if counts_damage:
                raise InputError(
                    "--state is for chains, and --damage and --shocks for increments. Give one kind."
                )
            return self._chains_with(self.state, models, source)
        if counts_damage:
            kinds = (IncrementModel, RenewalIncrements) if self.shocks is None else IncrementModel
            increments = {name: model for name, model in models.items() if isinstance(model, kinds)}
            if not increments:
                raise InputError(
                    f"{source}: has no damage increments. For a chain, give --state or --survived."
                )
            return {**increments}
        return {
            name: model
            for name, model in models.items()
            if not isinstance(model, ObservedLifetime) or (model.covers(years) and self.at < model.ages[-1])
        }

    def failure_probability(self, model: Model, years: float) -> float:
        if isinstance(model, IncrementModel):
            return model.failure_probability(
                years, at=self.at, damage=self.damage, survived=self.survived, shocks=self.shocks
            )
        if isinstance(model, MarkovChain):
            return model.failure_probability(years, at=self.at, state=self.state, survived=self.survived)
        found = {"state": self.state, "damage": self.damage} if isinstance(model, RenewalLifetime) else {}
        return float(model.failure_probability(years, at=self.at, survived=self.survived, **found))

    @staticmethod
    def _chains_with(state: str, models: Mapping[str, Model], source: Path) -> dict[str, Model]:
        chains = {
            name: model for name, model in models.items() if isinstance(model, MarkovChain | RenewalChain)
        }
        if not chains:
            raise InputError(
                f"{source}: has no states. Add [states] to the study, or give --damage or --survived."
            )
        lacking = [
            name
            for name, chain in chains.items()
            if state.strip().casefold() not in map(str.casefold, chain.states)
        ]
        if len(lacking) == len(chains):
            states = max((chain.states for chain in chains.values()), key=len)
            raise InputError(f"{source}: has no state {state!r}. Give one of {', '.join(states)}.")
        for name in lacking:
            notify(f"The state {state} is not in {MODEL_NAMES[name]}, which is left out.")
        return {name: chain for name, chain in chains.items() if name not in lacking}
