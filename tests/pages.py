"""The code in the README and the manual, which also draws the manual's pictures.

python -m tests.pages
"""

import contextlib
import doctest
import re
import shutil
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^```(python|pycon)\n(.*?)^```", re.MULTILINE | re.DOTALL)
PAGES = [
    path
    for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))
    if BLOCK.search(path.read_text(encoding="utf-8"))
]


def failures(path):
    """Run a page's blocks in order, in the working directory, and count the wrong outputs."""
    names, failed = {}, 0
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for kind, code in BLOCK.findall(path.read_text(encoding="utf-8")):
        if kind == "python":
            exec(code, names)
            continue
        test = doctest.DocTestParser().get_doctest(code, names, path.name, str(path), 0)
        failed += runner.run(test, clear_globs=False).failed
        names = test.globs
    return failed


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        failed = sum(map(failures, PAGES))
        for picture in Path().glob("*.png"):
            shutil.copy(picture, ROOT / "docs")
    sys.exit(failed)
