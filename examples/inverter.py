"""An inverter feeds a 50 Hz current through a choke whose inductance sags under load."""

import math

from sympy import symbols

import ctrlgauss as cg

amps, bridge, grid, L = symbols("amps bridge grid L")
mains = 2 * math.pi * 50
choke = cg.linearize(
    {amps: (bridge - grid - 0.1 * amps) / L},
    inputs=[bridge, grid],
    outputs=[amps],
    at={amps: 0},
    parameters={L: (3e-3, 5e-3, 6e-3)},
    controls="bridge",
    saturation=400,
    noise=0.05,
)

follow = cg.Scenario("amps", size=20, frequency=mains, settling_time=0.03, within=0.4)
reject = cg.Scenario("grid", size=325, frequency=mains, settling_time=0.03, within=0.4)
design = cg.tune(
    choke.sample(1e-4, delay=1e-4),
    scenarios=[follow, reject],
    feedback="observer",
    internal_model=[mains],
    control_noise=2,
)
print(design)
design.plot().figure.savefig("inverter.png")

run = design.simulate(follow, values={L: 3e-3})
print(f"The error ends at {abs(run.outputs['amps'] - run.references['amps'])[-1]:.3f} A")
print("Wrote", *design.export_c("firmware", name="inverter"))
