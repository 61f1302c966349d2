"""The first rows of a PID's print-out: its gains, and the equation that they belong to."""

from collections.abc import Sequence

from ..controllers.pid import PID
from ..display import wording
from ..display.reports import Grid, Rows
from ..plants.model import Model

CHOSEN_PERIOD = (
    "The plant has dead time, so it was sampled at a period of {period:g}, and all figures are for "
    "that. For firmware that runs more slowly, use plant.sample(dt) with its period."
)


def pid_rows(pids: Sequence[PID], model: Model) -> Rows:
    has = {name: any(getattr(pid, name) != 0 for pid in pids) for name in ("ki", "kd", "filter")}
    names = ["kp", "ki", "kd"] + ["filter"] * has["kd"]
    names += ["weight"] * any(pid.weight != 1 for pid in pids)
    names += ["derivative_weight"] * any(pid.derivative_weight != 0 for pid in pids)
    standard = "the same equation, with ki = kp / Ti and kd = kp Td"
    rows: Rows = [
        ("gains", _table(pids, names, model)),
        *(("" if k else "equation", x) for k, x in enumerate(_equations(names, has, model))),
    ]
    if model.fed:
        rows.append(("", f"and M times {', '.join(model.fed)} is added to the controls"))
    if proportional := [pid for pid in pids if pid.kp != 0]:
        rows += [("standard form", _table(proportional, ["kp", "Ti", "Td"], model)), ("", standard)]
    if any(pid.windup == "clamp" for pid in pids):
        clamped = ", ".join(pid.output for pid in pids if pid.windup == "clamp")
        rows.append(("windup", f"the integral term of {clamped} is only clamped to the limits"))
    if (given := model.description) and given.point:
        own = given.unsampled.names
        levels = dict(zip(own.inputs + own.outputs, given.point[1] + given.point[2], strict=True))
        signals = dict.fromkeys(name for pid in pids for name in (pid.output, pid.control))
        signals |= dict.fromkeys(model.fed)
        place = ", ".join(f"{name} = {wording.number(levels[name])}" for name in signals)
        rows.append(("deviations", f"all signals count from {place}"))
    if given and given.has_chosen_period:
        rows.append(("sampled", CHOSEN_PERIOD.format(period=model.period)))
    return rows


def _table(pids: Sequence[PID], names: Sequence[str], model: Model) -> Grid:
    def cells(pid: PID) -> list[str]:
        values = [getattr(pid, name) for name in names]
        return [
            wording.alike([x], model.has_decimals and hasattr(x, "free_symbols"))[0] for x in values
        ]

    return [["", *names], *([f"{pid.output} → {pid.control}", *cells(pid)] for pid in pids)]


def _equations(names: Sequence[str], has: dict[str, bool], model: Model) -> list[str]:
    proportional = "kp (weight r - y)" if "weight" in names else "kp e"
    f = "derivative_weight r - y" if "derivative_weight" in names else "-y"
    signals = "e = r - y" + (f" and f = {f}" if has["kd"] else "")
    if not model.discrete:
        derivative = " + kd s f / (filter s + 1)" if has["filter"] else " + kd s f"
        terms = (" + ki e / s" if has["ki"] else "") + (derivative if has["kd"] else "")
        return [f"u = {proportional}{terms},", f"with {signals}"]
    laws = {
        "I": "I[k] = I[k-1] + ki dt e[k]" if has["ki"] else "",
        "D": "D[k] = (filter D[k-1] + kd (f[k] - f[k-1])) / (filter + dt)" if has["kd"] else "",
    }
    total = " + ".join([proportional, *(name for name, text in laws.items() if text)])
    return [f"u = {total}, with {signals}", *filter(None, laws.values())]
