"""Word of a long search: a line in the log each second, and one on the screen."""

import math
import sys
import time
from typing import Self

from ..numeric.assignment import descent
from .sqp import Candidate

QUIET_SECONDS = 2.0


class Progress:
    def __init__(self, objective: str) -> None:
        self.objective, self.width = objective, 0
        self.started = self.reported = time.monotonic()
        is_terminal = getattr(sys.stderr, "isatty", lambda: False)()
        self.is_watched = is_terminal or type(sys.stderr).__module__.startswith("ipykernel")

    def __call__(self, best: Candidate) -> bool:
        """It never asks a search to stop."""
        over = 100 * math.expm1(best.excess)
        self.tell(f"tuning: {self.objective} {best.objective:.4g}, limits passed by {over:.2g}%")
        return False

    def tell(self, line: str) -> None:
        now = time.monotonic()
        if now - self.reported >= descent.REPORT_SECONDS:
            self.reported = now
            descent.logger.info("%s", line)
            if self.is_watched and now - self.started >= QUIET_SECONDS:
                self._show(f"{line}, {now - self.started:.0f} s")

    def _show(self, line: str) -> None:
        print("\r" + line.ljust(self.width), end="" if line else "\r", file=sys.stderr, flush=True)
        self.width = len(line)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self.width:
            self._show("")
