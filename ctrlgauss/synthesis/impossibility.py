"""Proofs that no gain meets some specifications. Each gives its reason, or None."""

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import linprog

from ..analysis.arithmetic import analyse
from ..analysis.refusals import integral_advice
from ..designs.loop import with_all_matrices
from ..designs.responses import figures_of
from ..designs.specifications import Specified
from ..designs.tracking import tracking_zeros
from ..display import wording
from ..numeric.arrays import column_norms, guarded, power_of_two
from ..numeric.scaling import balancing, rescaled_pair
from ..numeric.structure.minimal import minimal
from ..numeric.time.realization import Realization
from ..numeric.time.step_figures import Bands


def impossibility(request: Specified) -> str | None:
    proofs = _unstable_fixed_mode, _dead_time, _steady_effort, _fixed_response, _wrong_way_zero
    with guarded():
        return next(filter(None, (proof(request) for proof in proofs)), None)


def _unstable_fixed_mode(request: Specified) -> str | None:
    structure = analyse(request.model, request.tol)
    if structure.is_stabilizable():
        return None
    cause = f"no gain moves {structure.describe_fixed()}, so the loop is never stable"
    return f"{cause}.{integral_advice(structure)}"[:-1]


def _dead_time(request: Specified) -> str | None:
    model, settling = request.model, request.limits["settling_time"]
    if not (model.discrete and request.stimulus.tracks):
        return None
    rows = [model.tracked[index] for index in request.stimulus.indices]
    reached, is_silent, samples = model.B != 0, ~model.D[rows].any(axis=1), 0
    while is_silent.any() and samples <= len(model.A):
        is_silent &= ~((model.C[rows] != 0) @ reached).any(axis=1)
        reached, samples = (model.A != 0) @ reached, samples + 1
    if (delay := samples * model.period) <= settling * (1 + 1e-9):
        return None
    return (
        f"the delay from the controls to the output is {delay:.4g}, longer than the settling time"
    )


def _steady_effort(request: Specified) -> str | None:
    """A linear program over the equilibria that keep the tracked outputs where they must end."""
    model, stimulus, limits = (
        with_all_matrices(request.model),
        request.stimulus,
        np.array(request.efforts),
    )
    n, rows, m = len(model.A) - model.integrators, list(model.tracked), len(limits)
    if not np.isfinite(limits).any() or stimulus.kind == "input":
        return None
    scale = balancing(model.A[:n, :n])
    A, B = rescaled_pair(model.A[:n, :n] - np.eye(n) * model.discrete, model.B[:n], scale)
    units = np.where(limits < np.inf, limits, 1.0)
    both = np.hstack([A, B * units])
    weights = 1 / power_of_two(np.abs(both).max(axis=1))
    outputs, size = np.hstack([model.C[rows, :n] * scale, model.D[rows] * units]), stimulus.size
    band = 0.0 if stimulus.tracks or model.integrators else request.settling_band
    free = null_space(both * weights[:, None])
    for index in stimulus.indices:
        push, level = np.zeros(n), np.eye(len(rows))[index % len(rows)] * size * stimulus.tracks
        if not stimulus.tracks:
            push, level = model.E[:n, index] * size / scale, -model.H[rows, index] * size
        rest = np.linalg.lstsq(both * weights[:, None], -push * weights, rcond=None)[0]
        shown = np.vstack([outputs / abs(size), np.eye(m, n + m, n)[limits < np.inf]])
        offset = shown @ rest - np.append(level / abs(size), np.zeros(len(shown) - len(rows)))
        is_effort = np.arange(len(shown)) >= len(rows)
        slopes = shown @ free / power_of_two(column_norms(shown @ free))
        found = linprog(
            np.eye(free.shape[1] + 1)[-1],
            np.block([[slopes, -1.0 * is_effort[:, None]], [-slopes, -1.0 * is_effort[:, None]]]),
            np.tile(band * ~is_effort, 2) + np.append(-offset, offset),
            bounds=(None, None),
        )
        if found.success and found.fun > 1 + 1e-4:
            need = f"{found.fun * limits[0]:.4g}" if m == 1 else f"{found.fun:.4g} times the limits"
            return f"the steady state alone needs an effort of {need}"
    return None


def _fixed_response(request: Specified) -> str | None:
    """An output that no control reaches answers a disturbance in the same way under any gain."""
    model, stimulus, settling = request.model, request.stimulus, request.limits["settling_time"]
    if stimulus.kind != "disturbance":
        return None
    (index,), size = stimulus.indices, abs(stimulus.size)
    for row in model.tracked:
        C, name = model.C[[row]], model.names.outputs[row]
        if model.D[row].any() or len(minimal(model.A, model.B, C)[0]):
            continue
        A, E, C = minimal(model.A, model.E[:, [index]], C)
        if not len(A):
            continue
        system = Realization(
            A,
            size * E,
            C,
            size * model.H[[row]][:, [index]],
            np.linalg.eigvals(A) + 0j,
            model.period,
        )
        bands = Bands(request.settling_band * size, around_zero=True)
        if (time := figures_of(system, True, bands)[0][0]["SettlingTime"]) > settling * (1 + 1e-6):
            when = f"it settles at {time:.4g}" if time < np.inf else "it never settles to 0"
            return (
                f"{wording.named('fixed mode', system.poles)} shows in {name}, which no control "
                f"reaches, so {when} under any gain"
            )
    return None


def _wrong_way_zero(request: Specified) -> str | None:
    """A response's transform is 0 at a real unstable zero, so its start must offset its end."""
    model, limits = request.model, request.limits
    if not (request.stimulus.tracks and model.B.shape[1] == len(model.tracked) == 1):
        return None
    zeros, time = tracking_zeros(model), limits["settling_time"]
    for zero in np.sort(zeros[(zeros.imag == 0) & (zeros.real > model.discrete + 1e-9)].real):
        growth = (
            zero ** np.floor(time / model.period + 1e-9) - 1
            if model.discrete
            else np.expm1(zero * time)
        )
        if (least := 100 * (1 - request.settling_band) / growth) > limits["undershoot"]:
            where = "outside the unit circle" if model.discrete else "in the right half-plane"
            return (
                f"the zero {zero:.4g} {where} forces an undershoot of at least {least:.3g}% on a "
                f"response that settles in {time:.4g}"
            )
    return None
