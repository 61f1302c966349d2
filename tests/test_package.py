"""The promises of the package as a whole: names, signatures, imports, threads and pickles."""

import ast
import graphlib
import inspect
import pickle
import subprocess
import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import flint
import numpy as np
import pytest
import sympy

import ctrlgauss as cg
from tests import families
from tests.thesis import A9, B9

ROOT = Path(__file__).parents[1]
SEARCH = "exact=None, dt=None, tol=None, objective=None, keep=None"
WIRING = "feedback='state', pattern=None"
OUTPUTS = "C=None, D=None, integral=False, internal_model=None"
PLACE = (
    f"A, B=None, poles=None, *, polynomial=None, {OUTPUTS}, {SEARCH}, eigenvectors=None, {WIRING}"
)
SOURCE = "source=None, size=1.0"
STEP = f"T=None, *, ax=None, track=None, settling_band=0.02, {SOURCE}, saturation=None"
SHAPES = "frequency=None, ramp=False"
ROLES = "controls=None, tracked=None, measured=None"
MACHINE = "saturation=None, noise=None"
LIMITS = "settling_time within rise_time overshoot undershoot coupling limits effort"
BANDS = "settling_band=0.02, rise_limits=(0.1, 0.9)"
FUNCTIONS = {
    "place": PLACE,
    "design": PLACE,
    "place_observer": f"A, C=None, poles=None, *, polynomial=None, {SEARCH}, pattern=None",
    "evaluate": f"A, B=None, K=None, *, {OUTPUTS}, exact=None, dt=None, tol=None, {WIRING}",
    "fit": "log, *, inputs=None, outputs=None, time=None, dt=None, before=None, order=None, "
    f"model=None, {ROLES}, saturation=None, rate_limit=None, noise=None",
    "tune": "A, B=None, *, settling_time=None, overshoot=None, rise_time=None, undershoot=None, "
    "effort=None, limits=None, coupling=None, peak_sensitivity=2.0, size=1.0, source=None, "
    "settling_band=0.02, within=None, scenarios=None, control_noise=None, damping=None, "
    "max_frequency=None, delay_margin=None, tolerance=None, objective=None, "
    f"{OUTPUTS}, dt=None, {WIRING}, "
    "phase_margin=None, gain_margin=None",
    "linearize": "rates, *, inputs=None, outputs=None, at=None, guess=None, parameters=None, "
    f"{ROLES}, {MACHINE}, rate_limit=None",
    "design_lqr": f"A, B=None, Q=None, R=None, *, cross=None, {OUTPUTS}, dt=None, tol=None",
    "controllability": "A, B=None, *, exact=None, dt=None, tol=None",
    "achievable": f"A, B=None, *, exact=None, dt=None, tol=None, {OUTPUTS}, {WIRING}",
    "stabilizing_gains": f"A, B=None, *, {OUTPUTS}, exact=None, dt=None, {WIRING}",
    "observability": "A, C=None, *, exact=None, dt=None, tol=None",
    "plot_comparison": f"designs, {STEP}",
    "step_info": f"system, *, {BANDS}",
    "poles_from_specs": "order, *, settling_time=None, frequency=None, overshoot=None, "
    "pattern=None, dt=0",
}
METHODS = {
    "Design": {
        "certify": "",
        "margins": "",
        "subs": "values",
        "closed_loop": "*, track=None, source=None",
        "controller": "L=None, *, reference=False",
        "initial_response": "x0, T=None",
        "step_response": f"T=None, *, track=None, {SOURCE}, saturation=None, {SHAPES}",
        "step_info": f"*, track=None, {SOURCE}, {BANDS}",
        "peak_effort": f"*, track=None, {SOURCE}",
        "with_observer": "poles=None, *, polynomial=None, L=None, kind='full', "
        "objective=None, keep=None, tol=None",
        "validate": "",
        "plot": "x0=None, *, ax=None, track=None",
        "plot_initial": "x0, T=None, *, ax=None",
        "plot_margins": "*, ax=None",
        "plot_poles": "*, ax=None",
        "plot_step": f"{STEP}, annotate=False, {SHAPES}",
        "plot_specifications": "",
        "on": "plant",
        "with_kalman": "*, process_noise, sensor_noise=None, kind=None",
        "control_noise": "",
        "worst_case": f"*, {SOURCE}, tolerance=None, scenarios=None",
        "simulate": "scenario=None, *, values=None, seed=None, T=None, reset_in_motion=False, "
        "references=None, disturbances=None, resolution=None",
        "with_profile": "*, travel=None, limits=None, overrun=None, within=None, speed=None, "
        "acceleration=None",
        "realtime": "",
        "export_c": "folder, *, name='controller', precision='single', self_test=False",
    },
    "Plant": {"sample": "dt, delay=0.0", "subs": "values", "system": ""},
    "Realtime": {"reset": "y, u", "step": "y, r=None, *, applied=None"},
    "Simulation": {"plot": ""},
    "WorstCase": {"plot": ""},
    "StabilizingGains": {"contains": "gain", "plot": "limits=None, *, ax=None"},
    "Achievable": dict.fromkeys(["contains", "nearest", "when"], "poles=None, *, polynomial=None"),
}
SHARED = "dimension margin conditions fixed_modes"
ATTRIBUTES = {
    "Design": "K poles requested fixed_modes pole_error conditioning sensitivity conditions "
    "working reference_gain feedforward F L pids profile "
    "cautions specifications eigenvectors eigenvector_misfit",
    "Plant": "A B C D dt delay states inputs outputs controls disturbances tracked measured "
    "operating_point",
    "Scenario": f"source size frequency initial {LIMITS} nominal start",
    "PID": "kp ki kd filter weight derivative_weight windup output control Ti Td",
    "Realtime": "sensors references controls saturated skipped out_of_travel",
    "Profile": "speed acceleration travel shares",
    "Simulation": "time outputs controls states references profile linear figures specifications "
    "failure",
    "WorstCase": "is_stable specifications",
    "Achievable": f"{SHARED} fixed_factor equations",
    "Controllability": f"{SHARED} indices modes basis is_controllable is_stabilizable",
    "Observability": f"{SHARED} indices modes basis is_observable is_detectable unobservable_modes",
    "StabilityMargins": "peak disk gain phase frequency loops is_stable",
    "StabilizingGains": "gains conditions intervals",
    "Certificate": "centers radii stability",
}
ATTRIBUTES["FittedPlant"] = f"{ATTRIBUTES['Plant']} estimates explained cautions"
METHODS["FittedPlant"] = METHODS["Plant"] | {"plot_fit": ""}
ERRORS = [
    "AccuracyWarning",
    "NotStabilizableWarning",
    "PlacementError",
    "UnachievableError",
    "UnstableLoopWarning",
    "SpecificationError",
]
LINALG = dict.fromkeys(
    ["charpoly", "drazin", "image", "index", "inverse", "kernel", "minpoly", "pinv", "projector"],
    "A",
) | {"rank": "A", "companion": "polynomial", "complement": "N, K", "intersection": "N, K"}
NAMED_RESULTS = {
    "block_companion": "C P sizes",
    "eliminate": "C E",
    "full_rank": "left right",
    "hessenberg": "H U",
    "jordan": "P J",
    "lstsq": "X residual",
    "lu": "L U P",
    "qr": "Q R",
    "rank_chain": "factors ranks core",
}


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    bare = [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
    return str(inspect.Signature(bare))[1:-1]


def test_the_public_names_and_signatures():
    assert sorted(cg.__all__) == sorted([*FUNCTIONS, *ATTRIBUTES, *ERRORS, "linalg"])
    assert {name: signature(getattr(cg, name)) for name in FUNCTIONS} == FUNCTIONS
    for name, attributes in ATTRIBUTES.items():
        kind, methods = getattr(cg, name), METHODS.get(name, {})
        members = {*dir(kind), *getattr(kind, "__dataclass_fields__", ())}
        assert {m for m in members if m[0] != "_"} == {*attributes.split(), *methods}
        assert {method: signature(getattr(kind, method)) for method in methods} == methods
    assert signature(cg.Plant) == (
        "A, B=None, C=None, D=None, dt=None, *, states=None, inputs=None, outputs=None, "
        f"{ROLES}, delay=0, exact=None, parameters=None, variants=None, dead_time=None, {MACHINE}, "
        "operating_point=None, rate_limit=None"
    )
    limits = ", ".join(f"{name}=None" for name in LIMITS.split())
    assert signature(cg.Scenario) == (
        f"source=None, *, size=1.0, frequency=None, initial=None, {limits}, nominal=False, "
        "start=None"
    )
    assert issubclass(cg.PlacementError, ValueError)
    assert issubclass(cg.UnachievableError, ValueError)
    assert (
        cg.__version__ == tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    )


def test_the_public_names_of_linalg():
    expected = (
        LINALG | dict.fromkeys(NAMED_RESULTS, "A") | {"lstsq": "A, B", "jordan": "A, *, real=False"}
    )
    assert {name: signature(getattr(cg.linalg, name)) for name in cg.linalg.__all__} == expected
    for name, fields in NAMED_RESULTS.items():
        result = inspect.signature(getattr(cg.linalg, name)).return_annotation
        assert " ".join(result._fields) == fields


def test_a_floating_point_design_loads_no_heavy_library():
    program = (
        "import sys, ctrlgauss as cg; print(cg.design([[0, 1], [0, 0]], [0, 1], [-1, -2]));"
        "sys.exit(any(name in sys.modules for name in ('sympy', 'control', 'matplotlib')))"
    )
    assert subprocess.run([sys.executable, "-c", program], cwd=ROOT).returncode == 0


LAYERS = (
    "limits errors numeric linalg exact plants display analysis placement controllers loops "
    "firmware simulation fitting tuning profiles designs synthesis"
)


def imports(path):
    """The modules of the package that a file loads, at once, later or for its annotations."""
    tree = ast.parse(path.read_text(encoding="utf-8"))
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            names = [base / alias.name for alias in node.names] if base.is_dir() else [base]
            yield from (name.with_suffix(".py") for name in names)


def test_imports_point_one_way():
    package, layers = ROOT / "ctrlgauss", LAYERS.split()
    graph = {path: set(imports(path)) for path in package.rglob("*.py") if path.stem != "__init__"}
    graph[package / "errors.py"].remove(package / "designs" / "design.py")  # an error carries one

    def height(path):
        return layers.index(path.relative_to(package).parts[0].removesuffix(".py"))

    assert [(p, q) for p, below in graph.items() for q in below if height(q) > height(p)] == []
    graphlib.TopologicalSorter(graph).prepare()  # raises on a cycle
    assert not {path.stem for path in package.iterdir()} & {*cg.__all__} - {"linalg"}


def test_no_other_file_reaches_into_a_design():
    reached = {
        (path.name, node.attr)
        for folder in (
            "controllers",
            "loops",
            "firmware",
            "simulation",
            "tuning",
            "designs",
            "synthesis",
        )
        for path in (ROOT / "ctrlgauss" / folder).glob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Attribute)
        and node.attr in ("_solution", "_loop", "_program", "_signals")
        if ast.unparse(node.value) != "self"
    }
    assert {name for name, _ in reached} == {"design.py"}


def test_threads_agree_with_serial_calls_and_leave_flints_precision():
    def work(seed):
        A, B, poles, *_ = families.regulator(
            np.random.default_rng(seed), 3 + seed % 6, 1 + seed % 2
        )
        d = cg.design(A, B, poles if seed % 3 else -np.ones(len(A)))
        exact = cg.place(A9, B9, [-seed, -2, -3])
        return d.K.tolist(), d.pole_error, d.certify().radii.tolist(), exact

    precision, interval = flint.ctx.prec, sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(6) as pool:
            parallel = list(pool.map(work, range(24)))
    finally:
        sys.setswitchinterval(interval)
    assert parallel == [work(seed) for seed in range(24)]
    assert flint.ctx.prec == precision


@pytest.mark.parametrize("exact", [True, False])
def test_results_and_errors_can_be_pickled(exact):
    d = cg.design(A9, B9, [-2, -3], keep=lambda s: s.real < 0, exact=exact)
    analyses = cg.controllability, cg.achievable, cg.observability
    results = [
        d,
        d.certify(),
        d.working,
        cg.linalg.jordan(A9),
        *(f(A9, B9.T if f is cg.observability else B9, exact=exact) for f in analyses),
    ]
    results.append(cg.design(sympy.Symbol("a"), sympy.sqrt(2), -1))
    for result in results:
        assert repr(pickle.loads(pickle.dumps(result))) == repr(result)
    assert pickle.loads(pickle.dumps(d)).validate() < 1e-10
    with pytest.raises(cg.UnachievableError) as caught:
        cg.place(A9, B9, [-2, -3, -4, -5], exact=exact)
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (str(copy), list(copy.nearest)) == (str(caught.value), list(caught.value.nearest))
    assert repr(pickle.loads(pickle.dumps(cg.PlacementError("why", d))).design) == repr(d)
