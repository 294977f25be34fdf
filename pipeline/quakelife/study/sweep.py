"""A study with a [sweep], and the structures that it lists. See docs/reference/sweeps.md."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import product
from pathlib import Path
from typing import Any

from quakelife.common.messages import InputError, Notice, collect_notices, notify, pass_on
from quakelife.methods.chains.settings import LIMIT_KEYS, StatesTable
from quakelife.structures.settings import StructureTable
from quakelife.study.checks import faults_of_structure
from quakelife.study.reading import Given, StudyFile, read_content, with_structure
from quakelife.study.schema import USUAL_LIVES
from quakelife.study.sweep_classes import Classes, read_classes
from quakelife.study.sweep_csv import Cells, read_named_rows
from quakelife.study.sweep_settings import ARGUMENTS, MODELS, NUMBERS, SWEPT, SweepTable, suits


@dataclass(frozen=True)
class Sweep:
    source: StudyFile
    """With classes, its [structure] and its limits are those of the first that has valid ones."""
    table: SweepTable
    rows: list[Cells] | None
    """Of the file of structures, or of the classes."""
    classes: Classes | None = None
    notices: list[Notice] = field(default_factory=list)
    """Of reading the rows, to be kept with the results."""

    @property
    def keys(self) -> list[str]:
        """What the grid or the file gives for each structure."""
        return list(self.rows[0] if self.rows else self.table.grid or {})

    @property
    def has_initial_cost(self) -> bool:
        return bool(self.table.initial_cost or "initial_cost" in self.keys)

    def of_rows(self) -> StudyFile:
        """The study that each row runs: without trains, and without lives or intervals unless it needs them."""
        source = self.source
        study, states = source.study, source.study.states
        pass_on(self.notices)
        is_sampled = states and {"second_records", "both_polarities"} & states.model_fields_set
        if self.classes and states and "back_to_back" in states.methods and not is_sampled:
            states = states.model_copy(update={"both_polarities": False})  # see the manual for its error
            source = source.changed(states=states)
        if study.trains:
            notify("unused.key", "A sweep leaves out [trains]. Run a chosen design alone for that.")
            source = source.changed(trains=None)
        if "bootstrap" not in study.model_fields_set:
            source = source.changed(bootstrap=study.bootstrap.model_copy(update={"resamples": 0}))
        names_sequences = states and "methods" in states.model_fields_set and "sequences" in states.methods
        is_extended = states and states.extensions and (study.increments or source.hazard.has_memory)
        # Only lives sum damage under a chain's extensions, or keep that of two directions apart.
        needs_lives = (
            names_sequences or is_extended or (study.increments and source.structure.directions == 2)
        )
        if study.lives(USUAL_LIVES if needs_lives else 0):
            return source
        return source.changed(
            simulation=study.simulation.model_copy(update={"lives": 0}),
            states=states and states.model_copy(update={"methods": ["back_to_back"]}),
        )

    def designs(self) -> Iterator[Cells]:
        """The values of `keys`; None where the study's own applies, or the model has no use for one."""
        if self.rows:
            yield from self.rows
            return
        grid: dict[str, Any] = self.table.grid or {}
        for model in grid.get("model", [None]):
            lists = {
                key: values if not model or suits(key, model) else [None] for key, values in grid.items()
            }
            if model:
                lists["model"] = [model]
            for values in product(*lists.values()):
                yield dict(zip(lists, values, strict=True))

    def tables(self, cells: Cells) -> dict[str, Any]:
        """The tables in which a design differs from the study, by their keys."""
        if not self.classes:
            return {"structure": self._structure(cells)}
        typed = self.classes.tables(cells)
        tables: dict[str, Any] = {"structure": StructureTable.checked(typed["structure"], "structure")}
        if common := self.source.study.states:
            own = StatesTable.checked(typed["states"], "states")
            if own.limit_count != common.limit_count:
                raise InputError(
                    f"The class has {own.limit_count} limits, and the first has {common.limit_count}. Give all the "
                    "classes the same states."
                )
            tables["states"] = common.model_copy(
                update={key: getattr(own, key) for key in (*LIMIT_KEYS, "rule")}
            )
        source = self.source.changed(**tables)
        for fault in faults_of_structure(source.study, source.structure):
            source.refuse(fault)
        return tables

    def _structure(self, cells: Cells) -> StructureTable:
        base = self.source.structure.model_dump(exclude_unset=True)
        model = str(cells.get("model") or base["model"]).lower()
        if model not in (*MODELS, base["model"]):
            raise InputError(f"The model is {model!r}. Give one of {', '.join(MODELS)}.")
        content = {key: value for key, value in base.items() if suits(key, model)}
        for key, value in cells.items():
            # A spreadsheet often holds 0 where a model has no such parameter.
            if key not in SWEPT or value is None or (value == 0 and not suits(key, model)):
                continue
            table, _, name = key.rpartition(".")
            if key in ARGUMENTS and "arguments" in content:
                content["arguments"][int(name) - 1] = value
            else:
                (content.setdefault(table, {}) if table else content)[name] = value
        structure = StructureTable.checked(content, "structure")
        if model == "material" and not _yields_as_stated(self.source.structure, structure):
            raise InputError(
                "A material's strength is in its arguments, and yield_force_kN says where its damage begins. Vary "
                "both together, in a file of structures."
            )
        return structure

    @staticmethod
    def value_in(structure: StructureTable, key: str) -> Any:
        """The value of a swept key, whether the design or the study gave it."""
        table, _, name = key.rpartition(".")
        holder = getattr(structure, table) if table else structure
        return holder[int(name) - 1] if isinstance(holder, list) else getattr(holder, name, None)

    def initial_cost(self, cells: Cells, yield_g: float) -> float | None:
        if (given := cells.get("initial_cost")) is not None:
            if isinstance(given, str) or not 0 <= given < math.inf:
                raise InputError(f"initial_cost is {given!r}. Give a number, zero or more, with no unit.")
            return given
        if rule := self.table.initial_cost:
            return rule.fixed + rule.per_yield_g * yield_g
        if "initial_cost" in cells:
            raise InputError("initial_cost is empty. Give it, or add [sweep.initial_cost] to the study.")
        return None


def read_sweep(source: Given) -> Sweep:
    with collect_notices() as notices:
        sweep = _read(*read_content(source))
    pass_on(notices)
    return replace(sweep, notices=notices)


def _with_first_class(path: Path, content: dict[str, Any], held: list[object], classes: Classes) -> StudyFile:
    """The study of the first class that makes one. If none does, the fault is the study's."""
    faults = []
    for row in classes.rows:
        try:
            return with_structure(path, content | classes.tables(row), held)
        except InputError as error:
            faults.append(error)
    raise faults[0]


def _read(path: Path, content: dict[str, Any], held: list[object]) -> Sweep:
    tables = {str(key).lower(): value for key, value in content.items()}
    listed = SweepTable.checked(tables["sweep"], f"{path}: sweep").classes if "sweep" in tables else None
    classes = read_classes(path, listed, tables) if listed else None
    file = _with_first_class(path, tables, held, classes) if classes else with_structure(path, content, held)
    study, table, rows = file.study, file.study.sweep, classes.rows if classes else None
    if not table:
        file.refuse(f"has no [sweep]. Add one, or use the command: quakelife run {file.path}")
    if file.structure.model == "script" or file.structure.twin:
        file.refuse(
            "a sweep runs compiled structures, and no script or twin. Run this one with quakelife run."
        )
    if not (study.increments or study.states):
        file.refuse("a sweep has nothing to calibrate. Add [increments] or [states].")
    arguments = ARGUMENTS[: len(file.checked().structure.arguments or ())]
    for key in (key for key in table.grid or () if key in ARGUMENTS[len(arguments) :]):
        file.refuse(
            f"sweep.grid has {key}, but [structure] has {len(arguments)} arguments. They count from 1."
        )
    if table.structures:
        numbers = (*NUMBERS, *arguments, "initial_cost")
        rows = list(read_named_rows(file.locate(table.structures), numbers, ("name", "model")).values())
    sweep = Sweep(file, table, rows, classes)
    if sweep.has_initial_cost and not (study.costs or study.losses):
        file.refuse("the sweep's initial_cost has no losses to be weighed against. Add [costs] or [losses].")
    for key in sweep.keys if file.structure.model == "stick" and not classes else ():
        if key in SWEPT and key != "damping":
            file.refuse(
                f"a sweep varies only a stick's damping and its site, and not {key}. Give other sticks as "
                "sweep.classes."
            )
    return sweep


def _yields_as_stated(base: StructureTable, swept: StructureTable) -> bool:
    """Whether a swept material's arguments have followed its yield force, and the force its arguments."""
    pairs = list(zip(base.arguments or (), swept.arguments or (), strict=False))
    forces = [new for old, new in pairs if old == base.yield_force_kN]
    if forces:
        return swept.yield_force_kN in forces
    return swept.yield_force_kN == base.yield_force_kN or swept.arguments != base.arguments
