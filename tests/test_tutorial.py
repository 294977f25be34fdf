"""Follows docs/tutorial.md as a reader would."""

import re
import shlex
from pathlib import Path
from xml.etree import ElementTree

TUTORIAL = (Path(__file__).parents[1] / "docs" / "tutorial.md").read_text(encoding="utf-8")


def test_from_a_pushover_curve_to_an_export(tmp_path, monkeypatch, command, no_figures):
    no_figures.append("pushover")
    monkeypatch.chdir(tmp_path)
    for prose, language, block in re.findall(r"(.*?)```(\w+)\n(.*?)```", TUTORIAL, re.S):
        if language == "python":
            exec(block, {})
        elif language == "sh":
            for program, *arguments in map(shlex.split, block.splitlines()):
                done = command(*arguments)
                assert (program, done.status) == ("quakelife", 0), done.err
        else:
            Path(re.search(r"Save this as `(.+?)`", prose)[1]).write_text(block, encoding="utf-8")

    assert len(list(Path("records").iterdir())) == 8
    assert Path("results/frame/figures/pushover.png").is_file()
    page = Path("results/frame/report.html").read_text(encoding="utf-8")
    period = float(re.search(r"<dt>Period</dt><dd>([\d.]+) s", page)[1])
    assert f"here {period:.2f} s" in TUTORIAL
    functions = ElementTree.parse("fragility.xml").iterfind(".//{*}fragilityFunction")
    assert [function.get("id") for function in functions] == [f"frame/DS{state}" for state in range(4)]
