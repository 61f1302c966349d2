"""The simplest forms that the data support.

Each input's forms are fitted in turn, each from a simpler one or from a linear estimate, for the
least error of the simulated output. Real residuals are not white, and that error would earn a drift
poles of its own. So the forms are fitted again with the residual whitened, and compared there.

Resonances and notches can trace any ripple of a residual, so they must fit much closer than lags.
"""

from collections.abc import Callable, Iterable
from itertools import product

import numpy as np

from ..numeric.arrays import Array
from .evidence import MANY_SWINGS
from .forms import FASTEST, Element, Form
from .problem import COUNTED_ROWS, LONGER, Fit, Problem
from .uncertainty import with_delays

MOST_STATES = 5  # that an element gets unasked
RIVALS = 3  # the best forms, and as many of the simplest, are fitted again
FEWEST_COUNTED = 30  # rows that a residual counts for, however smooth it is
SMOOTH = 3  # rows over which a residual that is not noise stays alike
ROUGH = 0.02  # of an output's rms: if a smooth residual remains, closer fits only chase it
LIGHT, FEWEST_SWINGS = 0.15, 2.5  # a damping, and how often such a resonance must swing in the log
CLOSER, ALONE = 1.5, 3  # factors on the residual's rms; the second proves the only input
MUCH_GAIN, MUCH_RATIO = 0.03, 3  # of the output's rms, or as a factor on the residual's
SLOW_LEAD, PAST_DRIFT = 0.15, 0.1  # of the log's length; of the output's rms, which it must gain
CLEARLY = 10  # in Schwarz's criterion


class _Forms:
    """The search for one input's element, beside those of the others."""

    def __init__(self, problem: Problem, fit: Fit, column: int) -> None:
        self.problem, self.fit, self.column = problem, fit, column
        self.found: dict[Form, Fit] = {}
        self.least, self.noise = np.inf, 0.0
        """The least misfit so far, and its white part."""

    def element(self, form: Form) -> Element:
        element = self.found[form].elements[self.column]
        assert element is not None
        return element

    @property
    def length(self) -> float:
        """The rows over which the least residual stays alike."""
        return 2 * self.least / self.noise - 1

    def score(self, form: Form) -> float:
        """A residual that is smooth has few independent rows, and shows that no form is true."""
        counted = np.clip(self.problem.rows / self.length, FEWEST_COUNTED, COUNTED_ROWS)
        floor = min(4 * (self.least - self.noise), ROUGH**2 * self.problem.variance)
        return self.problem.score(self.found[form], counted, floor * (self.length > SMOOTH))

    @property
    def best(self) -> Form:
        return min(self.found, key=self.score)

    def is_near_best(self, form: Form) -> bool:
        return self.score(form) < self.score(self.best) + CLEARLY

    def tried(self, form: Form, starts: Iterable[tuple[Array, float]], most: int = 1) -> None:
        """From the `most` of these poles and delays that fit best as they are."""
        problem, like = self.problem, self.found[self.best] if self.found else self.fit
        fits = (like.with_element(self.column, Element.of(form, *start)) for start in starts)
        ranked = sorted(map(problem.measured, map(problem.clipped, fits)), key=lambda x: x.misfit)
        rounds = 8 if form.zeros > 1 else 20  # those start near their best, or are no use
        for fit in (problem.refined(each, rounds) for each in ranked[:most]):
            if form not in self.found or fit.misfit < self.found[form].misfit:
                self.found[form] = fit
            if fit.misfit < 0.9 * self.least:
                steps = np.concatenate([np.diff(each) for each in problem.residuals(fit)])
                self.least = fit.misfit + 1e-300
                self.noise = min(float(np.mean(steps**2)) / 2 + 1e-300, self.least)

    @property
    def delays(self) -> list[float]:
        grid = np.geomspace(1, max(self.problem.span / 8, 2), 9).tolist()
        return [0.0, *grid, *self.problem.stretches[0].delays()]

    def first(self, integrates: bool) -> Form:
        form, span = Form(1 - integrates, 0, integrates), self.problem.span
        lags = np.ones((1, 0)) if integrates else np.geomspace(1, span / 4, 6)[:, None]
        self.tried(form, product(-1 / lags + 0j, self.delays), 1 if integrates else 2)
        return form

    def lagged(self, form: Form) -> Form:
        """With one more lag, which takes its time from the dead time or from the slowest lag."""
        own, longer = self.element(form), form._replace(order=form.order + 1)
        poles = own.poles(self.problem.span)
        time = own.delay + (-1 / poles[-1].real if len(poles) else 1)
        starts = [
            (np.append(poles, -1 / max(x * own.delay, 0.3)), (1 - x) * own.delay)
            for x in (0.3, 0.7)
        ]
        starts.append((np.append(poles * 1.25, -5 / time), own.delay / 2))
        self.tried(longer, starts)
        return longer

    def swinging(self, form: Form) -> None:
        """The same with complex poles, from its own and from a linear estimate."""
        own, form = self.element(form), form._replace(may_swing=True)
        estimates = [(self._estimate(form, x), x) for x in {0.0, own.delay}]
        self.tried(form, [(own.poles(self.problem.span), own.delay), *estimates])

    def _estimate(self, form: Form, delay: float) -> Array:
        stretch = max(self.problem.stretches, key=lambda each: np.ptp(each.values) * each.span)
        poles = stretch.poles(self.column, form.states, delay)
        if not form.integrates:
            return poles
        poles = poles[np.argsort(np.abs(poles), kind="stable")]
        return np.append(-np.abs(poles[1:2]), poles[2:]) if poles[0].imag else poles[1:]

    def with_zero(self, form: Form) -> None:
        own = self.element(form)
        starts = [(own.poles(self.problem.span), own.delay * x) for x in (1, 0.5, 0)]
        self.tried(form._replace(zeros=form.zeros + 1), starts, 2 if own.delay > 1 else 1)

    def ringing(self, form: Form) -> None:
        """With a mode where the residual rings. A ramp hides that from a linear estimate."""
        frequency, own = self.problem.ringing(self.found[form]), self.element(form)
        if frequency:
            poles = own.poles(self.problem.span)
            kept = poles[np.abs(poles) < frequency / 2]
            pair = frequency * (-0.03 + np.array([1j, -1j]))
            form = Form(len(kept) + 2, 2, form.integrates, may_swing=True)
            delays = (own.delay, own.delay - (1 / poles).real.sum() + (1 / kept).real.sum(), 0.0)
            self.with_zeros(form, [(np.append(kept, pair), x) for x in delays])

    def with_zeros(self, form: Form, starts: Iterable[tuple[Array, float]]) -> None:
        """With all of them; and then with fewer, while that is better."""
        self.tried(form, starts)
        while form.zeros and self.is_credible(form) and self.is_near_best(form):
            own, form = self.element(form), form._replace(zeros=form.zeros - 1, has_delay=True)
            self.tried(form, [(own.poles(self.problem.span), own.delay + x) for x in (0, 0.5)])

    @property
    def lags_misfit(self) -> float:
        return min(fit.misfit for form, fit in self.found.items() if form.is_plain)

    def beats_lags(self, misfit: float) -> bool:
        return _is_much_closer(self.problem, misfit, self.lags_misfit)

    def _traces_drift(self, form: Form) -> bool:
        """Whether a slow zero takes the response back, and a drift would explain what it gains.

        A form that leaves only white noise has explained more than a drift would.
        """
        if not form.zeros or form.integrates or self.length < SMOOTH:
            return False
        fit, problem = self.found[form], self.problem
        transfer = problem.transfers(fit)[self.column]
        slowest = max(SLOW_LEAD * problem.span / LONGER, 1 / np.abs(transfer.poles).min())
        is_slow = (np.abs(np.roots(transfer.numerator[::-1])) < 1 / slowest).any()
        without = min(each.misfit for other, each in self.found.items() if not other.zeros)
        return bool(is_slow and not _is_much_closer(problem, fit.misfit, without, PAST_DRIFT))

    def is_credible(self, form: Form) -> bool:
        if self._traces_drift(form):
            return False
        if form.is_plain:
            return True
        poles = self.element(form).poles(self.problem.span)
        light = poles[-poles.real < LIGHT * np.abs(poles)]
        swings = np.abs(light).min(initial=np.inf) * self.problem.span / LONGER / (2 * np.pi)
        misfit, is_mild = self.found[form].misfit, form.zeros < 2 and form.has_delay
        if len(light) and swings < (MANY_SWINGS if form.zeros > 1 else FEWEST_SWINGS):
            return False
        is_likely = swings >= MANY_SWINGS if len(light) else is_mild
        is_closer = self.length < SMOOTH or CLOSER**2 * misfit < self.lags_misfit
        return (is_likely and is_closer) or self.beats_lags(misfit)

    def explored(self, order: int | None) -> list[Fit]:
        """The best first."""
        most = order or MOST_STATES
        for integrates in (False, True):
            form = self.first(integrates)
            while form.states < most:
                before, form = form, self.lagged(form)
                has_gained = self.score(form) < self.score(before)
                is_far_behind = self.found[form].misfit > 4 * self.found[self.best].misfit
                if not order and (is_far_behind or (form.states > 2 and not has_gained)):
                    break
        pairs = self._ranked(order, lambda x: x.order > 1)
        is_worthwhile = order or self.beats_lags(self.noise)
        for form in [x for x in pairs if x is pairs[0] or (is_worthwhile and x.order < 4)]:
            self.swinging(form)
        for form in self._ranked(order, lambda x: x.states > 1 and self.is_credible(x))[:2]:
            self.with_zero(form)
        integrates, delay = self.best.integrates, self.element(self.best).delay
        passes = delay < 2 and self.problem.may_pass  # the input may reach the output at once
        for states in [order] if order else range(1 + integrates, most + 1):
            zeros = states if passes else states - 1
            form = Form(states - integrates, zeros, integrates, not passes, may_swing=states > 1)
            if zeros and form.order and (order or states == 1 or self.beats_lags(self.noise)):
                delays = {0.0, delay * form.has_delay}
                self.with_zeros(form, [(self._estimate(form, x), x) for x in delays])
        self.ringing(self._ranked(None, lambda x: x.is_plain and not x.zeros)[0])
        return [self.found[form] for form in self._ranked(order, self.is_credible)]

    def _ranked(self, order: int | None, is_wanted: Callable[[Form], bool]) -> list[Form]:
        forms = (x for x in self.found if x.states == (order or x.states) and is_wanted(x))
        return sorted(forms, key=self.score)


def _is_much_closer(problem: Problem, misfit: float, other: float, gain: float = MUCH_GAIN) -> bool:
    gained = (other**0.5 - misfit**0.5) / problem.variance**0.5
    return bool(gained > gain or other > MUCH_RATIO**2 * misfit)


def selected(problem: Problem, moves: Array, order: int | None) -> Fit:
    """`moves` tells the inputs that the evidence can say something of."""
    fit = _selected(problem, Fit((None,) * len(moves)), moves, order)
    if not (fit.present and any(each.may_rest and each.can_be_free for each in problem.stretches)):
        return fit
    free = problem.refined(fit._replace(is_free=True))
    if not _is_much_closer(problem, free.misfit, problem.refined(fit).misfit):
        return fit
    weighted = problem.whitened(free)
    if weighted.score(weighted.refined(free)) + CLEARLY < weighted.score(weighted.refined(fit)):
        return _selected(problem, Fit((None,) * len(moves), is_free=True), moves, order)
    return fit


def _roughly(problem: Problem, fit: Fit, columns: list[int], integrates: bool) -> Fit:
    """With one lag for each input, or one integrator, fitted in turn and then once more."""
    for column in [*columns, *columns]:
        forms = _Forms(problem, fit, column)
        fit = forms.found[forms.first(integrates)]
    return fit


def realigned(problem: Problem, fit: Fit) -> Fit:
    """The same forms for other evidence, whose dead times may be quite different."""
    fit = problem.refined(with_delays(fit))
    for column, element in fit.present:
        forms = _Forms(problem, fit, column)
        poles = element.poles(problem.span)
        forms.tried(element.form, [(poles, x) for x in (element.delay, *forms.delays)], 2)
        fit = forms.found[element.form]
    return fit


def _selected(problem: Problem, fit: Fit, moves: Array, order: int | None) -> Fit:
    columns = np.flatnonzero(moves).tolist()
    if len(columns) > 1:
        fit = min((_roughly(problem, fit, columns, x) for x in (False, True)), key=problem.score)
    for column in columns:
        fits = _Forms(problem, fit, column).explored(order)
        weighted = problem.whitened(closest := fits[0])
        fits = [each for each in fits if each.size <= closest.size + 1]
        near = [x for x in sorted(fits, key=lambda x: x.size) if x.misfit < 4 * closest.misfit]
        rivals = list(dict.fromkeys([*fits[:RIVALS], *near[:RIVALS]]))
        if not weighted.whitening.is_plain:
            rivals = [weighted.refined(each, 10) for each in rivals]
        fit = _pruned(weighted, min(rivals, key=weighted.score), column)
        fit = fit if order else _without_idle_lags(weighted, fit, column)
        if not _is_needed(problem, weighted, fit, closest, column):
            fit = problem.refined(fit.with_element(column, None))
    return fit


def _without_idle_lags(problem: Problem, fit: Fit, column: int) -> Fit:
    """A lag that is much shorter than a tick is a dead time."""
    element = fit.elements[column]
    assert element is not None
    form, poles = element.form, element.poles(problem.span)
    if form.states <= max(form.zeros, 1) or poles[0].imag or abs(poles[0]) < FASTEST / 3:
        return fit
    form = form._replace(order=form.order - 1, has_delay=True)
    shorter = Element.of(form, poles[1:], element.delay + 1 / abs(poles[0]))
    found = problem.refined(fit.with_element(column, shorter), 10)
    return (
        _without_idle_lags(problem, found, column)
        if problem.score(found) < problem.score(fit)
        else fit
    )


def _pruned(problem: Problem, fit: Fit, column: int) -> Fit:
    """Without a zero, the dead time and the swing, if the data do not need them."""
    for feature, allowance in (("zeros", 0), ("has_delay", 0), ("may_swing", CLEARLY / 2)):
        element = fit.elements[column]
        assert element is not None
        if count := getattr(element.form, feature):
            form = element.form._replace(**{feature: count - 1})
            plainer = Element(form, element.shape, element.delay * form.has_delay)
            found = problem.refined(fit.with_element(column, plainer), 10)
            fit = found if problem.score(found) < problem.score(fit) + allowance else fit
    return fit


def _is_needed(plain: Problem, weighted: Problem, fit: Fit, closest: Fit, column: int) -> bool:
    """Whether the data show that an input acts at all."""
    without = plain.refined(closest.with_element(column, None), 10)
    if without.misfit > (CLOSER if without.present else ALONE) ** 2 * closest.misfit:
        return True
    scores = []
    for each in (without, fit):  # a drift that no input explains has a colour of its own
        problems = weighted, plain.whitened(each)
        scores.append(min(own.score(own.refined(each, 5)) for own in problems))
    return scores[0] > scores[1] + CLEARLY
