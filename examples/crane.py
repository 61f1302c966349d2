"""A gantry crane is sent along its whole rail, and its load may not swing by more than 4°."""

from sympy import cos, sin, symbols

import ctrlgauss as cg

x, speed, swing, spin, command, rope = symbols("x speed swing spin command rope")
faster = (command - speed) / 0.4  # the drive follows a speed command
rates = {
    x: speed,
    speed: faster,
    swing: spin,
    spin: -(faster * cos(swing) + 9.81 * sin(swing)) / rope,
}
crane = cg.linearize(
    rates,
    inputs=[command],
    outputs=[x, swing],
    at={x: 0, swing: 0},
    parameters={rope: (2, 3, 4)},
    tracked=[x],
    saturation=1.2,
).sample(0.1)

loops = cg.design_lqr(crane, [1, 0, 100, 0], 1).with_kalman(process_noise=0.1, sensor_noise=1e-3)
design = loops.with_profile(
    travel=(0, 12), limits={swing: (-0.07, 0.07)}, overrun=0.05, within=0.02
)
print(design.profile)

# The operator sends it to the far end, and calls it back in mid-move.
run = design.simulate(references={x: ([0, 6, 6], [12, 12, 1])}, values={rope: 4})
print(f"The swing stays within its limit: {abs(run['swing']).max() <= 0.07}")
run.plot().figure.savefig("crane.png")
