"""`quakelife export` and `schema`: what other tools read."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from quakelife.cli.output import JsonFlag, print_json, print_line
from quakelife.common.messages import RESULTS, InputError


class Format(StrEnum):
    OPENQUAKE = "openquake"
    PELICUN = "pelicun"
    CSV = "csv"


class Document(StrEnum):
    STUDY = "study"
    CALIBRATION = "calibration"


def export(
    path: Annotated[Path, typer.Argument(metavar="CALIBRATION.json")],
    to: Annotated[Format, typer.Option(case_sensitive=False, help="Fragilities for a tool, or tables.")],
    out: Annotated[Path, typer.Option(metavar="PATH", help="The file to write; for csv, the folder.")],
    model: Annotated[
        str | None,
        typer.Option(metavar="KEY", help="Export this chain even if the simulated lives refute it."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Write a calibration for OpenQuake, for pelicun or as CSV tables."""
    from quakelife.calibration.file import read_calibration
    from quakelife.exports import writing

    calibration = read_calibration(path)
    calibration.repeat_warnings(RESULTS if to is Format.CSV else ["fragilities"])
    try:
        files = writing.export(calibration, to=to.value, out=out, model=model and model.strip().lower())
    except InputError as error:
        raise InputError(f"{path}: not exported. {error}") from None
    if as_json:
        print_json({"files": [str(file) for file in files]})
        return
    for file in files:
        print_line(f"Wrote {file}")


def schema(
    document: Annotated[Document, typer.Argument(metavar="study | calibration", case_sensitive=False)],
    as_json: Annotated[bool, typer.Option("--json", help="Changes nothing: a schema is JSON.")] = False,
) -> None:
    """Print the JSON schema of a study or of a calibration."""
    from quakelife.calibration.document import Calibration
    from quakelife.exports.json_schema import schema_text
    from quakelife.study.schema import Study

    print(schema_text(Study if document is Document.STUDY else Calibration), end="")
