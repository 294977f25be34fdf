"""Rewrites the manual's pages on the study, the commands and the API, from the schema and the docstrings.

Run it with the Python in which quakelife is installed, after scripts/write_schemas.py.
"""

import inspect
import json
import re
from enum import EnumType
from functools import cached_property
from pathlib import Path
from typing import get_args

import typer

import quakelife
from quakelife.api import ComparisonResults, SweepResults
from quakelife.cli.app import app
from quakelife.stages.ida import IdaResults

ROOT = Path(__file__).resolve().parents[1]
NOTE = "<!-- Written by scripts/write_reference.py, from the package's docstrings. -->"

STUDY = """# Study keys

A study is a TOML file, with paths relative to itself. `quakelife init DIR` writes one to start from. Keys may be in any
letter case. An unknown key is an error, and one that this study has no use for draws a warning.

It needs `[structure]`, `[records]` and `[hazard]`, and at least one of `[increments]`, `[states]` and `[trains]`:
[the concepts](../concepts.md#which-method) help to choose."""
PAGES = {
    "increments": "../methods/increments.md",
    "states": "../methods/chains.md",
    "structure": "structures.md",
    "structure.pushover": "../methods/pushover.md#the-pushover-fit",
    "records": "records.md",
    "hazard": "formats.md#hazard-curves",
    "hazard.scenario": "../how-to/site.md",
    "hazard.sources": "sources.md",
    "hazard.sources.occurrence": "../methods/memory.md",
    "hazard.ground_motion": "sources.md#ground-motion-models",
    "hazard.aftershocks": "../methods/aftershocks.md",
    "ida": "../methods/response.md#ida",
    "trains": "../methods/trains.md",
    "stochastic": "../methods/synthetic.md",
    "simulation": "../methods/lives.md",
    "aging": "../methods/increments.md#aging",
    "costs": "../methods/repair.md",
    "sweep": "sweeps.md",
    "responses": "../how-to/own-analyses.md",
    "fragilities": "../how-to/own-analyses.md#use-published-fragilities",
}
SMALL_TABLES = ("Lognormal", "UncertainPoint", "UncertainIncrements")  # explained where they are used
TYPES = {
    "number": "number",
    "integer": "whole number",
    "string": "text",
    "boolean": "true, false",
    "object": "table",
}

COMMANDS = """# Commands

Each takes `--json` and `--help`. Results go to standard output, and warnings and errors to standard error.
Warnings about the inputs come before the analyses; with several studies, each begins with its study's name.
Where a study is wanted, the name of an [example](../gallery.md) serves too."""

API = """# Python API

These names, imported from `quakelife`, keep working in later releases, as does `__version__`.
Every submodule is internal. [From Python](../how-to/python.md) shows them at work."""


def table(headings, rows):
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join(
        "| " + " | ".join(one_line(cell).replace("|", "\\|") for cell in line) + " |" for line in lines
    )


def one_line(text):
    return as_markdown(" ".join(text.split()))


def as_markdown(text):
    """Outside code, a star or an angle bracket is itself."""
    return re.sub(r"(`[^`]*`)|([*<])", lambda found: found[1] or f"\\{found[2]}", text)


def kinds(schema):
    """The ways in which a key may be given."""
    return [own for own in schema.get("anyOf", [schema]) if own.get("type") != "null"]


def table_in(schema):
    """The name of the table that a key holds, or holds a list of."""
    references = (own.get("items", own).get("$ref") for own in kinds(schema))
    return next((own.rpartition("/")[2] for own in references if own and "JsonValue" not in own), None)


def form(schema):
    words = []
    for own in kinds(schema):
        if choices := own.get("enum") or ([own["const"]] if "const" in own else None):
            words += [f"`{choice}`" for choice in choices]
        elif own.get("type") == "array":
            words.append("list" + f" of {form(own['items'])}" * ("enum" in own["items"]))
        else:
            words.append(TYPES.get(own.get("type"), "table"))
    return ", ".join(dict.fromkeys(words))


def study_page():
    study = json.loads((ROOT / "schemas/study.schema.json").read_text(encoding="utf-8"))
    tables, places, sections = study["$defs"], {}, []

    def describe(name, place, given=None):
        own, rows, inner, keys = given or tables[name], [], [], []
        for key, schema in own["properties"].items():
            meaning, default = schema.get("description", ""), schema.get("default")
            held = table_in(schema)
            keys.append(f"`{key}`")
            if held in SMALL_TABLES and not meaning:  # it shares the next key's row
                continue
            if held and held not in SMALL_TABLES:
                is_part = tables[held]["properties"].keys() <= own["properties"].keys()
                if held not in places and not is_part:
                    places[held] = f"{place}.{key}".lstrip(".")
                    inner.append(held)
                if held in places:
                    meaning = meaning or re.split(r"(?<=\.)\s(?=[A-Z`])", tables[held]["description"])[0]
                    meaning += f" See [{places[held]}](#{places[held].replace('.', '')})."
            shown = "" if held or default in (None, [], "") else f"`{json.dumps(default)}`"
            shown = "required" if key in own.get("required", ()) else shown
            rows.append([", ".join(keys), form(schema), shown, meaning])
            keys = []
        if place:
            more = f" See [more]({PAGES[place]})." if place in PAGES else ""
            sections.append(f"## {place}\n\n{one_line(own['description'])}{more}")
        sections.append(table(["Key", "Value", "Default", "Meaning"], rows))
        for held in inner:
            describe(held, places[held])

    describe("", "", study)
    return [STUDY, *sections]


def choices_in(annotation):
    if isinstance(annotation, EnumType):
        return [choice.value for choice in annotation]
    return [choice for part in get_args(annotation) for choice in choices_in(part)]


def commands_page():
    sections = []
    for name, command in typer.main.get_command(app).commands.items():
        usage, rows = ["quakelife", name], []
        for own in command.params:
            if own.param_type_name == "argument":
                usage.append(word := own.metavar)
            else:
                choices = "|".join(
                    choices_in(inspect.signature(command.callback).parameters[own.name].annotation)
                )
                word = f"{own.opts[0]} {'' if own.is_flag else own.metavar or choices or 'X'}".strip()
                usage += [word] * own.required
            if own.help and own.opts != ["--json"]:
                rows.append(
                    [f"`{word}`", own.help + f" Default: {own.default}." * isinstance(own.default, float)]
                )
        sections += [f"## {name}", f"`{' '.join(usage)}`", as_markdown(inspect.cleandoc(command.help))]
        sections += [table(["Argument", "Meaning"], rows)] * bool(rows)
    return [COMMANDS, *sections]


def called(name, function):
    """With its arguments, less their types."""
    given = inspect.signature(function)
    plain = [own.replace(annotation=own.empty) for key, own in given.parameters.items() if key != "self"]
    return f"`{name}{given.replace(parameters=plain, return_annotation=given.empty)}`"


def members(kind):
    for name, own in vars(kind).items():
        member = getattr(kind, name, None)
        if name.startswith("_") or (
            not isinstance(own, property | cached_property | classmethod) and not inspect.isfunction(own)
        ):
            continue
        yield [called(name, member) if callable(member) else f"`{name}`", inspect.getdoc(member) or ""]


def api_page():
    named = {name: getattr(quakelife, name) for name in quakelife.__all__}
    sections = []
    for name, own in sorted(named.items(), key=lambda pair: inspect.isclass(pair[1])):
        sections.append(f"## {name}")
        if not (inspect.isclass(own) and issubclass(own, Exception)):
            sections.append(called(name, own))
        sections.append(as_markdown(inspect.getdoc(own)))
        kind = {"ida": IdaResults, "sweep": SweepResults, "compare": ComparisonResults}.get(name, own)
        if inspect.isclass(kind) and (rows := list(members(kind))):
            sections.append(table(["Member" if kind is own else "Its result has", "Meaning"], rows))
    return [API, *sections]


def pages():
    written = {"study": study_page(), "commands": commands_page(), "api": api_page()}
    return {
        ROOT / f"docs/reference/{name}.md": "\n\n".join([NOTE, *parts]) + "\n"
        for name, parts in written.items()
    }


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8", newline="\n")
        print(f"Wrote {path}")
