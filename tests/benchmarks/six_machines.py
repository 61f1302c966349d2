"""The machines on which tuning and firmware are measured. Three are those of the tests."""

from functools import cache

import sympy

import ctrlgauss as cg
from tests import machines

FULL = {"feedback": "observer", "integral": True}


@cache
def tuned_converter():
    """A boost converter makes 48 V from a battery. Its zero moves with the battery and the load."""
    amps, bus, duty, drawn, battery, ohms = sympy.symbols("amps bus duty drawn battery ohms")
    off, choke, capacitor = 1 - duty, 220e-6, 680e-6
    converter = cg.linearize(
        {
            amps: (battery - 0.03 * amps - off * bus) / choke,
            bus: (off * amps - bus / ohms - drawn) / capacitor,
        },
        inputs=[duty, drawn],
        controls="duty",
        outputs=[bus, amps],
        tracked="bus",
        at={bus: 48},
        guess={amps: 5, duty: 0.5},
        parameters={battery: (21, 24, 28), ohms: (10, 20, 80)},
        saturation={"duty": (0.05, 0.85)},
        noise={"bus": 0.03, "amps": 0.04},
    )
    scenarios = [
        cg.Scenario("bus", size=2, settling_time=0.01, overshoot=5),
        cg.Scenario("drawn", size=2, settling_time=0.005, within=0.25, limits={"bus": 1.5}),
    ]
    plant = converter.sample(25e-6, delay=25e-6)
    return cg.tune(plant, scenarios=scenarios, control_noise=0.01, **FULL)


@cache
def tuned_tanks():
    """Two pumps fill the ends of a row of three tanks, which drain into one another."""
    left, middle, right, first, second, pipe, leak = sympy.symbols(
        "left middle right first second pipe leak"
    )
    upper, lower = pipe * sympy.sqrt(left - middle), pipe * sympy.sqrt(middle - right)
    area = 150  # cm², with levels in cm and flows in cm³/s
    tanks = cg.linearize(
        {
            left: (first - upper) / area,
            middle: (upper - lower) / area,
            right: (second + lower - leak * sympy.sqrt(right)) / area,
        },
        inputs=[first, second],
        outputs=[left, right],
        at={left: 40, right: 20},
        guess={middle: 30, first: 30, second: 30},
        parameters={pipe: (8, 10, 12), leak: (13, 15, 17)},
        saturation={"first": (0, 100), "second": (0, 100)},
        noise=0.02,
    )
    steps = cg.Scenario(size=2, settling_time=80, overshoot=10, coupling=0.1)
    return cg.tune(
        tanks.sample(1), scenarios=[steps], peak_sensitivity=1.6, control_noise=1, **FULL
    )


@cache
def tuned_drive():
    """A motor turns a table through a belt, and only the motor has an encoder."""
    motor, table, turning, following, torque, drag, J = sympy.symbols(
        "motor table turning following torque drag J"
    )
    belt = 400 * (motor - table) + 0.05 * (turning - following)
    drive = cg.linearize(
        {
            motor: turning,
            table: following,
            turning: (torque - belt) / 0.004,
            following: (belt - drag) / J,
        },
        inputs=[torque, drag],
        controls="torque",
        outputs=[motor],
        at={motor: 0},
        parameters={J: (0.004, 0.007, 0.012)},
        saturation=10,
        noise=5e-5,
    )
    scenarios = [
        cg.Scenario("motor", size=0.1, settling_time=0.15, overshoot=5),
        cg.Scenario("drag", size=3, settling_time=0.15, within=0.002),
    ]
    return cg.tune(drive.sample(5e-4, delay=5e-4), scenarios=scenarios, control_noise=0.1, **FULL)


TUNED = machines.TUNED | {"converter": tuned_converter, "tanks": tuned_tanks, "drive": tuned_drive}
