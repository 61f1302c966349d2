"""The examples run, and so does the code in the README and the manual."""

import re
import runpy

import pytest

from tests.pages import PAGES, ROOT, failures

PRINTS = {
    "aircraft": "decoupling: sideslip 0.0000",
    "crane": "The swing stays within its limit: True",
    "inverter": "The error ends at 0.000 A",
    "log_to_pid": "Temperature from Power  1.4 exp(",
    "partly_controllable": "α1 - α2 + α3 - α4 = 1",
    "quickstart": "Controllable: dimension 4 of 4",
    "suspension": "The travel peaks at 4.818 mm",
}
SLOW = {"README", "crane", "inverter", "moves", "process"}


def cases(paths):
    marks = {name: [pytest.mark.slow] for name in SLOW}
    return [pytest.param(x, id=x.stem, marks=marks.get(x.stem, [])) for x in paths]


@pytest.mark.parametrize("path", cases(sorted(ROOT.glob("examples/*.py"))))
def test_an_example_runs(path, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(path), run_name="__main__")
    assert PRINTS[path.stem] in capsys.readouterr().out
    assert (tmp_path / f"{path.stem}.png").exists()


@pytest.mark.parametrize("path", cases(PAGES))
def test_the_code_of_a_page_runs_and_prints_what_it_shows(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert failures(path) == 0
    pictures = set(re.findall(r"(\w+\.png)[)\"]", path.read_text(encoding="utf-8")))
    assert {drawn.name for drawn in tmp_path.glob("*.png")} == pictures
    assert all((ROOT / "docs" / name).exists() for name in pictures)
