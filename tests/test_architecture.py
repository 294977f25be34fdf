import ast
import graphlib
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import grimp
import pytest

from quakelife.common.messages import KINDS

ROOT = Path(__file__).parents[1]


def test_no_modules_import_each_other():
    """Not even inside a function, or for types alone."""
    graph = grimp.build_graph("quakelife", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert set(graphlib.TopologicalSorter(imports).static_order()) == graph.modules


def test_the_method_in_the_manual_works_with_its_three_lines(write_study, tmp_path):
    page = (ROOT / "docs/extending.md").read_text(encoding="utf-8")
    package = shutil.copytree(ROOT / "pipeline/quakelife", tmp_path / "copy/quakelife")
    (package / "methods/single").mkdir()
    for name, content in re.findall(r"^```(?:py|html)\n\{?# (\S+).*?\n(.*?)^```", page, re.S | re.M):
        (package / name).write_text(content, encoding="utf-8")
    imports = "from quakelife.methods.single import Single, SingleTable\n"
    for name, line in re.findall(r"in `(\S+\.py)` \| `(single: .*|methods .*)` \|", page):
        text, line = (package / name).read_text(encoding="utf-8"), line.replace("\\", "")
        before = "    return methods\n" if "+=" in line else "    costs: "
        more = "from quakelife.methods.single.method import SingleMethod\n" * ("+=" in line)
        text = text.replace(before, f"    {line}\n{before}").replace("from ", f"{imports}{more}from ", 1)
        (package / name).write_text(text, encoding="utf-8")

    def command(*arguments):
        program = "import quakelife.report.page as d; d.save_chart = lambda chart, folder: b''; "
        program += "import quakelife.cli.main as m; m.main()"
        paths = os.environ | {"PYTHONPATH": str(package.parent)}
        done = subprocess.run(
            [sys.executable, "-c", program, *arguments],
            env=paths,
            capture_output=True,
            text=True,
            cwd=tmp_path,
        )
        assert not done.returncode, done.stderr
        return done

    study = write_study(
        single={"damage": 1.0}, simulation={"lives": 50}, aging={"shape_rate": 0.01, "rate": 10}
    )
    assert re.search(
        r"Single shocks.* to .*aging", command("run", study, "--out", "out", "--jobs", "1").stdout
    )
    found = json.loads((tmp_path / "out/calibration.json").read_text())
    alone = found["increments"]["damaging_rate"] * found["increments"]["reaching_capacity"]
    assert found["single"]["rate"] == pytest.approx(alone, rel=0.02) and "single" in found["model_error"]
    assert "One shock fails the new structure" in (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "single_failure_probability" in (tmp_path / "out/tables/lifetime.csv").read_text()
    assert "Single shocks" in command("reliability", "out", "--years", "30").stdout


def test_every_notice_has_a_code_of_a_known_kind():
    calls = [
        node
        for file in (ROOT / "pipeline").rglob("*.py")
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "notify"
    ]
    codes = [call.args[0].value for call in calls if isinstance(call.args[0], ast.Constant)]
    assert codes and not [code for code in codes if not re.fullmatch(rf"({'|'.join(KINDS)})\.[a-z_]+", code)]
