"""The steady-state Kalman filter, as the regulator of the dual plant.

Noise on a control enters at its actuator, behind any delay. Noise on an input that passes straight
to a sensor is sensor noise too, with the covariance S between it and the process noise. With P the
covariance of the prediction's error, and R that of all noise on the sensors, a sampled filter has

    Lp = (APC' + S)(CPC' + R)⁻¹     to predict the next state; it is the L of a full observer
    L  = PC'(CPC' + R)⁻¹            to correct the present one

If S = 0 then Lp = AL, and the current estimator needs only L. Otherwise it needs both.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..numeric.arrays import Array
from ..numeric.floats import read_reals
from ..numeric.structure.controllable_part import DEFAULT_TOL
from ..plants.model import Model, converted
from ..plants.names import quoted
from ..plants.reading.model_reader import measured_names
from ..plants.reading.options import read_choice, read_real
from ..plants.reading.roles import by_signal
from ..plants.real_values import noise_of
from .given_gain import GivenGain
from .observers import Observer, observer_pair
from .optimal_gain import judged, optimal_gain, read_weight


def kalman_observer(model: Model, process_noise: Any, sensor_noise: Any, kind: Any) -> Observer:
    """Its verdict may be a failure."""
    default = "current" if model.discrete else "full"
    kind = default if kind is None else read_choice(kind, "kind", ("full", "current"))
    dual, estimated = observer_pair(model, kind)
    plant = model.in_floats()
    predictor, n = observer_pair(plant, "full")[0], plant.own_states
    entries, sensors = _entries(plant.with_all_matrices()), _sensor_covariance(sensor_noise, plant)
    joint = entries @ _process_covariance(process_noise, plant) @ entries.T
    R, S = sensors + joint[n:, n:], joint[:n, n:]
    read_weight(R, "sensor_noise, on every sensor,", [len(R)], "sensor", definite=True)
    gain, P, error = optimal_gain(predictor, joint[:n, :n], R, S, DEFAULT_TOL)
    correction = None
    if kind == "current":
        C, P = predictor.B.T, np.nan_to_num(P)
        current = np.nan_to_num(np.linalg.solve(R + C @ P @ C.T, C @ P))
        if S.any():
            dual = observer_pair(model, "full")[0]
            correction = converted(current.T, "L", model.exact)
        else:
            gain = current
    request = GivenGain(dual, DEFAULT_TOL, "a Kalman filter")
    placed = request.placed(converted(np.nan_to_num(gain), "L", model.exact))
    values, vectors = np.linalg.eigh(sensors)
    root = vectors * np.sqrt(np.abs(values))
    return Observer(kind, estimated, judged(placed, error), root, correction)


def _inputs(model: Model) -> tuple[str, ...]:
    """In the plant's own order."""
    given = model.description
    return given.names.inputs if given else model.names.inputs + model.names.disturbances


def _entries(model: Model) -> Array:
    """How noise on each input, and then on each state, enters the states and the sensors."""
    n, rows, names = model.own_states, list(model.measured), model.names
    whole = np.vstack([model.A[:n], model.C[rows]])
    controls = np.vstack([model.B[:n], model.D[rows]])
    for state, (control, _) in enumerate(model.line, n):
        controls[:, control] += whole[:, state]
    inputs = np.hstack([controls, np.vstack([model.E[:n], model.H[rows]])])
    order = [(names.inputs + names.disturbances).index(name) for name in _inputs(model)]
    return np.hstack([inputs[:, order], np.eye(len(inputs), n)])


def _process_covariance(value: Any, model: Model) -> Array:
    inputs, states = _inputs(model), model.own_names
    if isinstance(value, Mapping):
        return _covariance(value, "process_noise", inputs + states, "inputs and states")
    table = read_reals(value, "process_noise")
    count = len(table) if _is_matrix(table) else table.size
    if count not in (len(inputs), len(states)) and table.size > 1:
        raise ValueError(
            f"process_noise must be for the inputs {quoted(inputs)} or for the states "
            f"{quoted(states)}, but its shape is {table.shape}"
        )
    if count == len(inputs) or (table.size == 1 and not (table.ndim == 2 and len(states) == 1)):
        return np.pad(_covariance(table, "process_noise", inputs, "inputs"), (0, len(states)))
    return np.pad(_covariance(table, "process_noise", states, "states"), (len(inputs), 0))


def _sensor_covariance(value: Any, model: Model) -> Array:
    names = measured_names(model)
    stated = noise_of(model, names)
    if value is None and stated is None:
        raise ValueError("give sensor_noise, or state the noise with cg.Plant(..., noise=)")
    if isinstance(value, Mapping | None) and stated is not None:
        value = dict(zip(names, stated.tolist(), strict=True)) | dict(value or {})
    return _covariance(value, "sensor_noise", names, "sensors")


def _is_matrix(table: Array) -> bool:
    return table.ndim == 2 and table.shape[0] == table.shape[1]


def _covariance(value: Any, name: str, signals: tuple[str, ...], kind: str) -> Array:
    """A square matrix is one already; anything else holds standard deviations."""
    if not isinstance(value, Mapping) and _is_matrix(table := read_reals(value, name)):
        return read_weight(table, name, [len(signals)], kind[:-1], definite=False)
    sizes = np.zeros(len(signals))
    for index, size in by_signal(value, name, signals, kind):
        sizes[index] = read_real(size, name)
    if (sizes < 0).any():
        raise ValueError(f"{name} holds standard deviations, so none may be negative")
    return np.diag(sizes**2)
