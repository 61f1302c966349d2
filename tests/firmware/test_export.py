"""The exported C: built under strict flags, as C++ and with sanitizers, and run against Python."""

import os
import subprocess

import numpy as np
import pytest

import ctrlgauss as cg
from tests import machines
from tests.awkward import awkward as untidy
from tests.compiled import Compiled, build


@pytest.mark.parametrize("structure", machines.STRUCTURES)
@pytest.mark.parametrize("seed", range(6))
def test_the_c_is_the_step_function(structure, seed, tmp_path):
    d, rng = machines.seeded_design(seed, structure, saturation=0.7), np.random.default_rng(seed)
    precision, tolerance = (("single", 1e-3), ("double", 1e-10))[seed % 2]
    ours, theirs = d.realtime(), Compiled(d, tmp_path, precision)
    y, u = rng.normal(size=len(ours.sensors)), rng.normal(size=len(ours.controls))
    ours.reset(y, u)
    theirs.reset(y, u)
    for k in range(40):
        y, r = rng.normal(size=len(y)) / 4, rng.normal(size=len(ours.references)) / 4
        y[-1], r[0] = {5: np.nan, 9: 1e30}.get(k, y[-1]), {7: -np.inf}.get(k, r[0])
        assert theirs.step(y, r) == pytest.approx(ours.step(y, r), abs=tolerance)
        assert theirs.flags == ours.saturated + 2 * ours.skipped
        assert np.abs(theirs.u).max() <= 0.7


@pytest.mark.parametrize("seed", range(6))
def test_the_c_saturates_far_from_zero_as_python_does(seed, tmp_path):
    case, rng = untidy(seed, room=0.3), np.random.default_rng(seed)
    d = cg.design_lqr(case.plant(), 1, 1, integral=True)
    d = d.with_kalman(process_noise=1, sensor_noise=0.3)
    ours, theirs = d.realtime(), Compiled(d, tmp_path, "double")
    y0, r0, u0 = (
        np.array([case.point[name] for name in names])
        for names in (ours.sensors, ours.references, ours.controls)
    )
    ours.reset(y0 + 0.1, u0 + 9)
    theirs.reset(y0 + 0.1, u0 + 9)
    sent = []
    for k in range(60):
        y, r = y0 + rng.normal(size=len(y0)) / 20, r0 + [1, 0, -1, 0][k // 15]
        sent.append(theirs.step(y, r))
        assert sent[-1] == pytest.approx(ours.step(y, r), abs=1e-9)
    low, high = np.array([case.saturation[name] for name in ours.controls]).T
    assert (np.min(sent, axis=0) == low).any()
    assert (np.max(sent, axis=0) == high).any()


def awkward():
    states = [
        "*/ int x; /*",
        "y[0]",
        "y_0",
        "θ",
        "速度",
        "float",
        "class",
        "HIGH",
        "1st",
        "a\\",
        "??/\n",
        "s",
        "excess_u",
        "_",
    ]
    n = len(states)
    plant = cg.Plant(
        0.5 * np.eye(n),
        np.ones((n, 2)) + np.eye(n, 2),
        np.eye(2, n),
        dt=0.1,
        states=states,
        inputs=["u", "default"],
        outputs=["*/", "/*"],
        saturation=0.1,
    )
    return cg.evaluate(plant, np.full((2, n + 2), 1e-3) + 1e-2 * np.eye(2, n + 2, n), integral=True)


@pytest.mark.parametrize(
    "design",
    [
        awkward,
        machines.tuned_hoist,
        lambda: cg.design(0.5, 1, [0.1], dt=True),
        lambda: cg.evaluate(0.5, 1, 0, dt=1),
    ],
)
def test_it_builds_as_cpp_and_passes_its_self_test_under_sanitizers(design, tmp_path):
    design().export_c(tmp_path, name="loop", self_test=True)
    files, checks = (
        ["loop.c", "loop_test.c", "-DLOOP_TEST_MAIN"],
        ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"],
    )
    build("cc", tmp_path, "-std=c99", *checks, *files, "-o", "checked")
    build("c++", tmp_path, "-x", "c++", "-std=c++11", "-DHIGH=1", "-DPI=3", *files, "-o", "as_cpp")
    for program in ("checked", "as_cpp"):
        assert not subprocess.run(
            tmp_path / program, env={"ASAN_OPTIONS": "detect_leaks=0"}
        ).returncode


def test_the_self_test_sees_a_wrong_constant(tmp_path):
    _, source, _ = machines.tuned_hoist().export_c(tmp_path, name="loop", self_test=True)
    source.write_text(source.read_text().replace("K_amps_speed = ", "K_amps_speed = 1.05f * "))
    build("cc", tmp_path, "loop.c", "loop_test.c", "-DLOOP_TEST_MAIN", "-o", "checked")
    assert subprocess.run(tmp_path / "checked").returncode == 1


def test_a_slow_loop_that_is_sampled_fast_reaches_its_reference_in_floats(tmp_path):
    plant = cg.Plant(-0.01, 0.01, 1, inputs="u", outputs="y").sample(1e-4)
    d = cg.design(plant, np.exp([-1e-6, -2e-6]), integral=True).with_observer(
        np.exp([-5e-6]), kind="current"
    )
    d.export_c(tmp_path, name="loop")
    (tmp_path / "main.c").write_text(
        f"""
        #include "loop.h"
        int main(void) {{
            loop_state s;
            loop_sensors y = {{0}}; loop_references r = {{1}}; loop_controls u = {{0}};
            double x = 0;
            loop_reset(&s, &y, &u);
            for (long k = 0; k < 20000000; k++) {{
                y.y = (float)x;
                loop_step(&s, &y, &r, &u);
                x += {plant.B.item()!r} * ((double)u.u - x);
            }}
            return !(x > 1 - 1e-6 && x < 1 + 1e-6);
        }}
        """
    )
    build("cc", tmp_path, "loop.c", "main.c", "-o", "slow")
    assert not subprocess.run(tmp_path / "slow").returncode


def test_a_loop_that_floats_spoil_warns_with_the_remedy(tmp_path):
    A = np.eye(4, k=-1)
    A[0] = -np.poly([0.995] * 4)[1:]
    d = cg.design(A, np.eye(4)[0], [0.99] * 4, C=np.eye(4)[-1], dt=1)
    with pytest.warns(cg.AccuracyWarning, match="precision='double'"):
        d.export_c(tmp_path)
    d.export_c(tmp_path, precision="double")


def test_the_same_bytes_and_only_its_own_files(tmp_path, monkeypatch):
    d, other = machines.tuned_hoist(), cg.design(0.5, 1, [0.1], dt=1)
    header, source = d.export_c(tmp_path / "new", name="hoist")
    before = header.read_bytes(), source.read_bytes()
    assert all(
        x in header.read_text() for x in ("period   0.02", "amps: -12 to 12", "margins  peak")
    )
    d.export_c(tmp_path / "new", name="hoist")
    assert (header.read_bytes(), source.read_bytes()) == before

    def failing(old, new, replace=os.replace):
        if new == source:
            raise OSError("the disk is full")
        replace(old, new)

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", failing)
        with pytest.raises(OSError, match="full"):
            other.export_c(header.parent, name="hoist")
    assert (header.read_bytes(), source.read_bytes()) == before
    source.write_bytes(before[1].replace(b"unsigned flags", b"unsigned  flags"))
    with pytest.raises(FileExistsError, match=r"hoist\.c"):
        other.export_c(header.parent, name="hoist")
    assert (header.read_bytes(), sorted(header.parent.iterdir())) == (before[0], [source, header])
    with pytest.raises(ValueError, match="letters, digits"):
        d.export_c(tmp_path, name="../lift")
