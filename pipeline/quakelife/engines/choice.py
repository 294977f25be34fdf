"""Chooses the engine of a run."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from quakelife.common.digest import digest
from quakelife.common.errors import InputError
from quakelife.common.processes import count_jobs
from quakelife.engines.audit import Audit, AuditedEngine
from quakelife.engines.checkpoint import CheckpointedEngine, Memory, RememberingEngine
from quakelife.engines.interface import Engine
from quakelife.engines.opensees.engine import OpenSeesEngine
from quakelife.engines.pool import Pool, Recipe, RemoteEngine
from quakelife.engines.rules import has_compiled_rule
from quakelife.engines.swing import is_unloaded_between_shocks
from quakelife.engines.twin import TwinEngine, TwinnedModel
from quakelife.records.record import Record
from quakelife.structures.custom import CustomModel, Structure

METHOD_VERSION = 1  # raise it when a change alters any response, so that no stored one is reused
ENGINES = ("auto", "opensees")


@dataclass(frozen=True)
class ChosenEngine:
    choice: str
    """What the user asked for."""
    name: str
    engine: Engine
    bare: Engine
    """The same without audit or checkpoints, for timing."""
    jobs: int
    take_audit: Callable[[], Callable[[], Audit]]
    """Gives the check of all that ran since the last call."""
    pool: Pool | None = None
    checkpoints: Path | None = None
    memory: Memory | None = None


def method_version(structure: Structure) -> object:
    """Analyses stored with a swing that ran on into the next shock are not reused; all others are."""
    return (METHOD_VERSION, "unloaded") if is_unloaded_between_shocks(structure) else METHOD_VERSION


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
    """With a `pool` the analyses run there, and the audit here. `checkpoints` is a folder to resume from."""
    if choice not in ENGINES:
        raise InputError(f"There is no engine {choice!r}. Give {' or '.join(ENGINES)}.")
    jobs, twin = count_jobs(jobs), structure.twin if isinstance(structure, TwinnedModel) else None
    moving = twin.oscillator if twin else structure

    def mapped(kind: Callable[..., Engine]) -> Callable[..., Engine]:
        return partial(TwinEngine, kind) if twin else kind

    def placed(kind: Callable[..., Engine], shocks_per_task: int) -> Engine:
        kind = mapped(kind)
        local = kind(structure, records, jobs)
        return RemoteEngine(pool, Recipe(kind, structure, records), local, shocks_per_task) if pool else local

    def saved(name: str, engine: Engine) -> Engine:
        if checkpoints is None:
            return engine
        key = digest(method_version(structure), name, structure, [record.digest for record in records])
        return CheckpointedEngine(engine, checkpoints, key)

    if choice == "opensees" or not has_compiled_rule(moving):
        engine = bare = placed(OpenSeesEngine, 100)
        if memory is not None and isinstance(structure, CustomModel):
            either = replace(structure, unconverged_is_collapse=False)
            engine = RememberingEngine(bare, memory, digest(either, [record.digest for record in records]))
        return ChosenEngine(
            choice,
            "opensees",
            saved("opensees", engine),
            bare,
            jobs,
            lambda: Audit,
            pool,
            checkpoints,
            memory,
        )

    from quakelife.engines.compiled.engine import (
        BackedEngine,  # numba is slow to import
        CompiledEngine,
    )

    bare = placed(BackedEngine if isinstance(moving, CustomModel) else CompiledEngine, 250_000)
    # The audit is outermost, so that it samples replayed batches too.
    # A run that writes a folder has other work meanwhile, and one worker fewer to start.
    reference = mapped(OpenSeesEngine)(structure, records, max(jobs - 1, 1) if checkpoints else jobs)
    audited = AuditedEngine(saved("compiled", bare), reference, structure, seed)
    return ChosenEngine(choice, "compiled", audited, bare, jobs, audited.take_audit, pool, checkpoints)
