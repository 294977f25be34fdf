"""Chooses the engine of a run."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from quakelife.common.digest import cache_key
from quakelife.common.messages import InputError
from quakelife.common.processes import count_jobs
from quakelife.engines.audit import Audit, AuditedEngine
from quakelife.engines.checkpoint import CheckpointedEngine, Memory, RememberingEngine
from quakelife.engines.interface import Engine
from quakelife.engines.opensees.engine import OpenSeesEngine
from quakelife.engines.pool import Pool, Recipe, RemoteEngine
from quakelife.engines.rules import has_compiled_rule
from quakelife.engines.twin import TwinEngine, TwinnedModel
from quakelife.records.record import Record
from quakelife.structures.custom import CustomModel, Structure

ENGINES = ("auto", "opensees")


@dataclass(frozen=True)
class ChosenEngine:
    choice: str
    """The engine that the user asked for; `name` is the one that runs."""
    name: str
    engine: Engine
    bare: Engine
    """The `engine` without audit or checkpoints, for figures and timing."""
    jobs: int
    take_audit: Callable[[], Callable[[], Audit]]
    """Gives the audit of all that ran since the last call."""
    pool: Pool | None
    for_other: Callable[[Structure, Sequence[Record]], "ChosenEngine"]
    """Makes the same choice for another structure, or for other records."""


def choose_engine(
    choice: str,
    structure: Structure,
    records: Sequence[Record],
    jobs: int | None,
    seed: int,
    pool: Pool | None = None,
    checkpoints: Path | None = None,
    memory: Memory | None = None,
) -> ChosenEngine:
    """Make the engine. With a `pool` the analyses run there, and the audit here; `checkpoints` is to resume from."""
    if choice not in ENGINES:
        raise InputError(f"There is no engine {choice!r}. Give {' or '.join(ENGINES)}.")
    jobs, twin = count_jobs(jobs), structure.twin if isinstance(structure, TwinnedModel) else None
    moving, motions = twin.oscillator if twin else structure, [record.digest for record in records]

    again = partial(
        choose_engine, choice, jobs=jobs, seed=seed, pool=pool, checkpoints=checkpoints, memory=memory
    )

    def mapped(kind: Callable[..., Engine]) -> Callable[..., Engine]:
        return partial(TwinEngine, kind) if twin else kind

    def placed(kind: Callable[..., Engine], shocks_per_task: int) -> Engine:
        kind = mapped(kind)
        local = kind(structure, records, jobs)
        return RemoteEngine(pool, Recipe(kind, structure, records), local, shocks_per_task) if pool else local

    def saved(name: str, engine: Engine) -> Engine:
        key = cache_key(name, structure, motions)
        return CheckpointedEngine(engine, checkpoints, key) if checkpoints else engine

    if choice == "opensees" or not has_compiled_rule(moving):
        engine = bare = placed(OpenSeesEngine, 100)
        if memory is not None and isinstance(structure, CustomModel) and not twin:
            either = replace(structure, unconverged_is_collapse=False)
            engine = RememberingEngine(bare, memory, cache_key(either, motions))
        engine = saved("opensees", engine)
        return ChosenEngine(choice, "opensees", engine, bare, jobs, lambda: Audit, pool, again)

    from quakelife.engines.compiled.engine import BackedEngine, CompiledEngine  # numba is slow to import

    bare = placed(BackedEngine if isinstance(moving, CustomModel) else CompiledEngine, 250_000)
    # The audit is outermost, so that it samples replayed batches too.
    # A run that writes a folder has other work meanwhile, and one worker fewer to start.
    reference = mapped(OpenSeesEngine)(structure, records, max(jobs - 1, 1) if checkpoints else jobs)
    audited = AuditedEngine(saved("compiled", bare), reference, structure, seed)
    return ChosenEngine(choice, "compiled", audited, bare, jobs, audited.take_audit, pool, again)
