"""The one rule against windup, for saturated responses, simulation and firmware alike.

The observer is fed the limited control. The internal model's state gets the least change that
brings the command back to the limit. With more controls than tracked outputs that is by least
squares, in only as many directions as there are outputs: to meet every control's limit at once
would take large changes, which lock the loop there. If the model so corrected could grow, as a
chain for a ramp may, "least" is measured by a Kalman filter's covariance, in which it cannot.
"""

import numpy as np

from ..numeric.arrays import Array, column_norms, guarded, power_of_two
from ..numeric.assignment.riccati import regulator
from ..numeric.time.exponential import exponential
from .controller import Controller

TRUSTED_COMMAND = 1e-8  # the filter's sensor noise: next to none, so that the correction is whole


def windup_gain(controller: Controller) -> Array:
    """The W of z ← z + W(applied - command), for a controller in floats."""
    model, internal = controller.model, controller.model.internal
    if not internal.order:
        return np.zeros((0, model.B.shape[1]))
    effect = -(controller.K if controller.F is None else controller.F)[:, -internal.order :]
    with guarded():
        directions, turn = np.eye(len(effect)), internal.A
        if len(effect) > len(model.tracked):
            directions = np.linalg.svd(effect)[0].T[: len(model.tracked)]
        directions = directions / power_of_two(column_norms((directions @ effect).T))[:, None]
        effect = directions @ effect
        gain = np.linalg.pinv(effect, 1e-12)
        if not model.discrete:
            turn = exponential(turn * 0.01 / (np.abs(turn).max() or 1.0))
        if np.abs(np.linalg.eigvals(turn - turn @ gain @ effect)).max() > 1 + 1e-12:
            noise = TRUSTED_COMMAND * np.eye(len(effect))
            P = regulator(turn.T, effect.T, np.eye(len(turn)), noise, True).P
            if np.isfinite(P).all():
                gain = P @ effect.T @ np.linalg.inv(effect @ P @ effect.T + noise)
    return gain @ directions
