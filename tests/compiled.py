"""Builds the exported C, and calls it."""

import ctypes
import os
import shutil
import subprocess

import pytest

STRICT = ["-O2", "-Wall", "-Wextra", "-pedantic", "-Wconversion", "-Wdouble-promotion", "-Werror"]
ALONE = [
    "-shared",
    "-fPIC",
    "-ffreestanding",
    "-fno-stack-protector",
    "-nostdlib",
    "-Wl,--no-undefined",
]


def build(compiler, folder, *arguments):
    if not shutil.which(compiler):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"there is no {compiler}")
    done = subprocess.run(
        [compiler, *STRICT, *arguments], cwd=folder, capture_output=True, text=True
    )
    assert not done.returncode, done.stderr


class Compiled:
    """The C behind the calls of `realtime`."""

    def __init__(self, design, folder, precision="single"):
        design.export_c(folder, name="loop", precision=precision)
        build("cc", folder, "-std=c99", *ALONE, "loop.c", "-o", "loop.so")
        self.library, self.state = (
            ctypes.CDLL(str(folder / "loop.so")),
            ctypes.create_string_buffer(b"\xff" * 9999),
        )
        self.real = ctypes.c_float if precision == "single" else ctypes.c_double

    def numbers(self, values):
        return (self.real * len(values))(*values)

    def reset(self, y, u):
        self.u = self.numbers(u)
        self.library.loop_reset(self.state, self.numbers(y), self.u)

    def step(self, y, r, applied=None):
        if applied is not None:
            self.library.loop_applied(self.state, self.numbers(applied))
        self.flags = self.library.loop_step(self.state, self.numbers(y), self.numbers(r), self.u)
        return list(self.u)
