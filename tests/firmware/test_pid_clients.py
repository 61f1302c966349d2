"""The gains do in other people's PID code what is predicted for them, sample for sample."""

import numpy as np
import pytest
import simple_pid

import ctrlgauss as cg
from tests.compiled import Compiled

DT = 0.1
LEVEL, HEAT, LIMITS = 60.0, 35.0, (0.0, 100.0)
SETPOINTS = np.repeat([LEVEL, 64, 300, 120, 90, 70, -100, 55, 62], 50)


def oven(sign=1, **options):
    matrices = [[-0.5, 0.5], [0, -2]], [0, 2 * sign], [1, 0]
    return cg.Plant(*matrices, inputs="heat", outputs="level", **options).sample(DT)


def real_oven(sign=1):
    point = {"level": LEVEL, "heat": HEAT}
    return oven(sign, operating_point=point, saturation={"heat": LIMITS})


def closed(plant, law, setpoints, level=0.0, heat=0.0):
    """The output and the control in each sample."""
    x, samples = np.zeros(len(plant.A)), []
    for r in setpoints:
        y = level + (plant.C @ x).item()
        samples.append((y, u := law(y, r)))
        x = plant.A @ x + plant.B[:, 0] * (u - heat)
    return np.array(samples)


def simple(pid, **options):
    client = simple_pid.PID(pid.kp, pid.ki, pid.kd, sample_time=None, **options)

    def law(y, r):
        client.setpoint = r
        return client(y, dt=DT)

    return law


@pytest.mark.parametrize("language", ["python", "c"])
@pytest.mark.parametrize(("sign", "on_error", "start"), [(1, 0, HEAT), (1, 1, 80), (-1, 0, 10)])
def test_simple_pid_saturates_as_a_clamped_pid_does(language, sign, on_error, start, tmp_path):
    pid = cg.PID(3 * sign, 2 * sign, 0.4 * sign, derivative_weight=on_error, windup="clamp")
    plant = real_oven(sign)
    d = cg.evaluate(plant, pid)
    loop = d.realtime() if language == "python" else Compiled(d, tmp_path, "double")
    loop.reset([LEVEL], [start])
    client = simple(
        pid, output_limits=LIMITS, starting_output=start, differential_on_measurement=not on_error
    )
    theirs = closed(plant, client, SETPOINTS, LEVEL, HEAT)
    ours = closed(plant, lambda y, r: loop.step([y], [r])[0], SETPOINTS, LEVEL, HEAT)
    assert ours == pytest.approx(theirs, abs=1e-9)
    assert (theirs[:, 1].min(), theirs[:, 1].max()) == LIMITS


def test_simulate_predicts_simple_pid_through_saturation():
    plant, pid = real_oven(), cg.PID(3, 2, 0.4, windup="clamp")
    run = cg.evaluate(plant, pid).simulate(cg.Scenario("level", size=55), T=10)
    client = simple(pid, output_limits=LIMITS, starting_output=HEAT)
    theirs = closed(plant, client, [LEVEL + 55] * 100, LEVEL, HEAT)
    samples = np.abs(run.time[:, None] - DT * np.arange(100)).argmin(axis=0)
    assert run["level"][samples] == pytest.approx(theirs[:, 0], abs=1e-7)
    assert (theirs[:, 1] == LIMITS[1]).sum() > 10


def test_tuned_gains_give_the_predicted_step_in_simple_pid():
    plant = oven()
    d = cg.tune(plant, feedback=cg.PID(windup="clamp"), peak_sensitivity=1.5)
    predicted = d.step_response(DT * np.arange(80)).outputs.ravel()
    assert closed(plant, simple(*d.pids), [1] * 80)[:, 0] == pytest.approx(predicted, abs=1e-9)


def wpilib(pid, integrator_range):
    """Its integral term stays within ±1 unless it is given another range."""
    client = pytest.importorskip("wpimath.controller").PIDController(pid.kp, pid.ki, pid.kd, DT)
    client.setIntegratorRange(*integrator_range)
    return client.calculate


def test_wpilib_gives_the_predicted_step_with_the_kick_of_its_first_sample():
    plant, pid = oven(), cg.PID(3, 2, 0.4, derivative_weight=1)
    predicted = cg.evaluate(plant, pid).step_response(DT * np.arange(80), size=5)
    theirs = closed(plant, wpilib(pid, (-np.inf, np.inf)), [5] * 80)
    assert theirs[:, 0] == pytest.approx(predicted.outputs.ravel(), abs=1e-9)
    assert theirs[:, 1] == pytest.approx(predicted.effort.ravel(), abs=1e-9)
    assert theirs[0, 1] == pytest.approx(5 * (3 + 2 * DT + 0.4 / DT))


def test_wpilib_with_the_limits_as_its_integrator_range_is_a_clamped_pid():
    plant = oven(saturation={"heat": (-8, 12)})
    pid, setpoints = cg.PID(3, 2, 0.4, derivative_weight=1, windup="clamp"), SETPOINTS - LEVEL
    loop, client = cg.evaluate(plant, pid).realtime(), wpilib(pid, (-8, 12))
    theirs = closed(plant, lambda y, r: np.clip(client(y, r), -8, 12), setpoints)
    ours = closed(plant, lambda y, r: loop.step([y], [r])[0], setpoints)
    assert ours == pytest.approx(theirs, abs=1e-9)
    assert (theirs[:, 1].min(), theirs[:, 1].max()) == (-8, 12)
