"""The examples run, and so does the code in the README and the manual."""

import doctest
import re
import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^```(python|pycon)\n(.*?)^```", re.MULTILINE | re.DOTALL)
PAGES = [
    path
    for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))
    if BLOCK.search(path.read_text(encoding="utf-8"))
]
PRINTS = {
    "aircraft": "decoupling: sideslip 0.0000",
    "deadbeat": "Settles in 0.6 s",
    "flexible_chain": "over all 200 poles",
    "objectives": "conditioning",
    "observer": "DC gain from the reference: 1.000",
    "partly_controllable": "α1 - α2 + α3 - α4 = 1",
    "quickstart": "Controllable: dimension 4 of 4",
    "sensors": "No gain of this structure is stabilizing",
    "suspension": "The travel peaks at 4.818 mm",
    "symbolic": "position: -M*l*w**4/g",
}


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.stem)
def test_an_example_runs(path, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(path), run_name="__main__")
    assert PRINTS[path.stem] in capsys.readouterr().out
    assert (tmp_path / f"{path.stem}.png").exists() == (path.stem != "symbolic")


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.stem)
def test_the_code_of_a_page_runs_and_prints_what_it_shows(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for kind, code in BLOCK.findall(path.read_text(encoding="utf-8")):
        if kind == "python":
            exec(code, names)
            continue
        test = doctest.DocTestParser().get_doctest(code, names, path.name, str(path), 0)
        assert runner.run(test, clear_globs=False).failed == 0
        names = test.globs
