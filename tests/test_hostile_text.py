"""A study, record, state and source with hostile names, from the study file to every output of a run."""

import csv
import html
import re
import tomllib
from pathlib import Path
from xml.etree import ElementTree

import pytest
from notice_texts import collect_texts

import quakelife
from quakelife.study.reading import examples

MARKUP = "=SUM(1,2)<i a='&amp;'>]]><!--$\\frac{$"
STUDY, STATE, SOURCE = (f'{MARKUP}"/../{kind}' for kind in ("study", "state", "source"))
RECORD = "=SUM(1,2)<i>&amp;$_{$"  # a file's name holds no slash


@pytest.mark.usefixtures("few_resamples")
def test_names_stay_text_in_every_output(write_study, tmp_path, monkeypatch):
    (tmp_path / "motions/burst0.csv").rename(tmp_path / f"motions/{RECORD}.csv")
    model = tomllib.loads(examples()["area-source"].read_text(encoding="utf-8"))["hazard"]["ground_motion"]
    study = write_study(
        name=STUDY,
        increments=None,
        hazard={"curve": None, "ground_motion": model, "sources": "SOURCES"},
        states={
            "names": ["new", STATE, "F"],
            "drifts": [0.015, 0.04],
            "methods": ["back_to_back"],
            "lives": 0,
        },
    )
    source = f"[{{ name = '''{SOURCE}''', kind = 'point', distance_km = 10, magnitude = 6, rate = 0.01 }}]"
    study.write_text(study.read_text(encoding="utf-8").replace('"SOURCES"', source), encoding="utf-8")
    (tmp_path / "desk").mkdir()
    monkeypatch.chdir(tmp_path / "desk")
    with collect_texts():
        results = quakelife.run(study, jobs=1)
        for tool, name in {"openquake": "out.xml", "pelicun": "out.csv", "csv": "out"}.items():
            quakelife.export(results.calibration, to=tool, out=name)

    assert results.folder.resolve().parent == Path("results").resolve()
    assert results.calibration.name == STUDY
    assert results.calibration.markov.back_to_back.states[1] == STATE
    assert RECORD in set(results.table("ida").record)

    page = (results.folder / "report.html").read_text(encoding="utf-8")
    assert not re.search(r"<i[ >]|<!--|]]>", page)
    assert [name for name in (STUDY, STATE, SOURCE, RECORD) if name not in html.unescape(page)] == []
    numbers = [int(number) for number in re.findall(r"<b>Figure (\d+)", page)]
    assert numbers == list(range(1, len(list(results.folder.glob("figures/*.png"))) + 1))

    assert len(ElementTree.parse("out.xml").findall(".//{*}fragilityFunction")) == 2
    cells = set()
    for table in Path().rglob("*.csv"):
        with table.open(encoding="utf-8", newline="") as file:
            cells.update(cell for row in csv.reader(file) for cell in row)
    assert [cell for cell in cells if cell.startswith("=")] == []
    assert {f"'{STATE}", f"'{RECORD}"} <= cells
