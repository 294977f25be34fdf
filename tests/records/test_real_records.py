"""Real downloads against the values in their index."""

import csv
import json

import pytest
from notice_texts import collect_texts

from quakelife.cli.main import main
from quakelife.common.messages import InputError
from quakelife.records.options import Options
from quakelife.records.reading import read_records

PLAIN = {"CSV record", "one-column text", "time/acceleration text"}
VERTICALS = {  # where the index has no note of them
    "20170720223109_4819.txt": [2],
    "CHAN01.V2": [0],
    "ce36456p_CE36456.V2": [1],
    "20110222_015029_MQZ.V2A": [2],
    "D5054A01.V2A": [2],
}


@pytest.fixture(scope="module")
def index(corpus):
    with (corpus / "index.csv").open(encoding="utf-8") as file:
        return [row for row in csv.DictReader(file) if row["path"].startswith(("records/", "suite_"))]


@pytest.fixture(scope="module")
def accelerograms(index):
    return [row for row in index if row["path"].startswith("records/") and "not_acc" not in row["path"]]


def test_the_command_gives_the_indexed_values(corpus, index, capsys):
    rows = [row for row in index if "not_acceleration" not in row["path"]]
    assert len(rows) > 60
    for row in rows:
        options = ["--units", row["units"].replace("unknown", "g")] if row["format"] in PLAIN else []
        if "dt from sibling" in row["confirmed_by"].replace("and g ", ""):
            options += ["--dt", row["dt_s"]]
        # The index itself would pass for a list, and so give the values that are tested.
        with pytest.raises(SystemExit, match="0"):
            main(["records", str(corpus / row["path"]), "--json", "--steps", "none", *options])
        output = capsys.readouterr()
        found = json.loads(output.out)
        assert "gives a" not in output.err, "the header is said to disagree with the samples"
        assert found[0]["samples"] == int(row["samples"]), row["path"]
        if row["dt_s"] == "uneven":
            assert "unevenly" in output.err
        else:
            assert {record["dt_s"] for record in found} == {float(row["dt_s"])}, row["path"]
        if row["pga_g"]:
            peaks = [float(peak) for peak in row["pga_g"].split("|")]
            assert [record["pga_g"] for record in found] == pytest.approx(peaks, rel=1e-5), row["path"]


def test_verticals_are_told(corpus, accelerograms):
    for row in accelerograms:
        path = corpus / row["path"]
        with collect_texts():
            records = read_records([path], Options(0.01, "cm/s2", steps="none", every_column=True))
        expected = VERTICALS.get(path.name, [0] if "VERTICAL" in row["notes"] else [])
        assert [i for i, record in enumerate(records) if record.vertical] == expected, path


def test_other_quantities_are_refused_whatever_the_options(corpus, index):
    rows = [row for row in index if "not_acceleration" in row["path"]]
    assert rows
    for row in rows:
        with pytest.raises(InputError, match="not ground acceleration"):
            read_records([corpus / row["path"]], Options(0.01, "g"))


def test_el_centro_is_known_in_another_format_length_and_units(corpus):
    files = ["peer_old/elCentro.at2", "csv/elcentro_chopra.csv", "two_column/elcentro_NS_trunc.dat"]
    with collect_texts() as notices:
        read_records(files, Options(units="m/s2"), corpus / "records")
    assert "elcentro_chopra repeats elCentro; elcentro_NS_trunc repeats elCentro." in notices[-1]


def test_a_real_suite_reads_as_a_folder_without_notices(corpus, index):
    expected = sorted(row["path"].split("/")[1] for row in index if row["path"].startswith("suite_"))
    with collect_texts() as notices:
        records = read_records(["suite_italy_greece_turkey"], base=corpus)
    assert ([f"{record.name}.AT2" for record in records], notices) == (expected, [])
