"""Where the libraries, or their users' settings, are not what one would assume."""

import decimal

import control
import numpy as np
import pytest
import scipy.signal
import sympy
from scipy.linalg import lapack
from scipy.stats import ortho_group

import ctrlgauss as cg
from tests import machines

TWO = control.ss([[0, 1], [-1, -1]], [[0], [1]], np.eye(2), 0)


@pytest.mark.parametrize(("C", "name"), [([0, 1], "y[1]"), ([1, 0], "y[0]"), ([1, 1], "y[0]_")])
def test_an_output_takes_no_other_signals_name(C, name):
    assert cg.design(TWO, [-1, -2], C=C).controller([1, 1]).input_labels == [name]


def test_an_output_named_like_another_state_has_its_own_column():
    plant = cg.Plant(TWO.A, TWO.B, [2, 0], states=["x", "v"], outputs="v")
    response = cg.design(plant, [-1, -2]).step_response()
    table = response.to_pandas()
    assert np.array_equal(table["v"], response.outputs)
    assert np.array_equal(table["v_state"], response.states[1])


def test_zeros_for_several_outputs():
    table = cg.step_info(scipy.signal.ZerosPolesGain([[-3], [-4]], [-1, -2], 1))
    assert [row[0]["SteadyStateValue"] for row in table] == pytest.approx([1.5, 2])


def test_subs_tells_symbols_apart_and_takes_indexed_ones():
    plain, positive, k = sympy.Symbol("a"), sympy.Symbol("a", positive=True), sympy.IndexedBase("k")
    d = cg.design([[0, 1], [plain, positive + k[1]]], [0, 1], [-1, -2])
    assert list(d.subs({plain: 1, positive: 2, k[1]: 5}).K) == [3, 10]
    with pytest.raises(ValueError, match="2 different symbols named a"):
        d.subs({"a": 1})


def test_subs_works_out_derivatives():
    t = sympy.Symbol("t")
    v = sympy.Function("v")(t)
    d = cg.design([[0, v], [v.diff(t), 0]], [0, 1], [-1, -2])
    assert list(d.subs({v: 2}).K) == [1, 3]
    assert list(d.subs({v: 2, v.diff(t): 5}).K) == [6, 3]
    assert d.subs({v: t**2}).K[0].equals(2 * t + 2 / t**2)


def test_print_options_and_decimal_contexts_change_no_gain():
    def gains():
        A = np.array([[0, 1], [1 / 3, 0.1234567890123456]])
        return cg.place(A, [0, 1], [-1, -2], exact=True), cg.place(
            A, [0, sympy.Symbol("b")], [-1, -2]
        )

    wanted = gains()
    with np.printoptions(legacy="1.13"), decimal.localcontext(prec=3):
        assert gains() == wanted


def test_validate_within_a_users_settings():
    d, setting = cg.design(TWO, [-1, -2]), "statesp.remove_useless_states"
    with control.config.defaults({setting: True}):
        assert d.validate() < 1e-9
        assert control.config.defaults[setting]
    assert not control.config.defaults[setting]


def test_validate_with_feedthrough_and_inputs_in_far_apart_units():
    units, unit = np.array([1, 1e9]), np.eye(2)
    D = np.array([[0.1, 0.2], [0.3, 0.1]]) * units
    d = cg.evaluate(-unit, unit * units, unit / units[:, None], C=unit, D=D, feedback="output")
    assert d.validate() < 1e-9


@pytest.mark.parametrize("kind", ["references", "disturbances"])
def test_validate_sees_a_fault_in_each_kind_of_input(kind, monkeypatch):
    assert machines.seeded_design(1, "current").validate() < 1e-9
    interconnect, d = cg.loops.loop.interconnect, machines.seeded_design(1, "current")

    def faulty(*parts):
        closed = interconnect(*parts)
        closed.B[:, getattr(d._loop.channels, kind)] *= 1.01
        return closed

    monkeypatch.setattr(cg.loops.loop, "interconnect", faulty)
    assert d.validate() > 5e-3


@pytest.mark.parametrize("routine", ["dgeqrf", "dormqr", "dgesvd", "dgehrd", "dorghr", "dgeev"])
def test_a_failure_in_lapack_is_an_error(routine, monkeypatch):
    own, rng = getattr(lapack, routine), np.random.default_rng(0)
    monkeypatch.setattr(lapack, routine, lambda *x, **named: (*own(*x, **named)[:-1], 1))
    with pytest.raises(ValueError, match="broke down"):
        [cg.controllability(rng.normal(size=(5, 5)), rng.normal(size=(5, m))) for m in (1, 2)]


@pytest.mark.parametrize("K", [[1, 1e14], [1e14, 1]])
def test_a_huge_entry_of_the_gain_hides_no_other(K):
    row = next(x for x in str(cg.evaluate([[0, 1], [0, 0]], [0, 1], K)).splitlines() if "u[0]" in x)
    assert list(map(float, row.split()[1:])) == K


def test_rounding_makes_no_interval_of_stable_gains():
    system = control.ss(control.tf([1, 0.5, 0.05], [1, 0, 0, 0]))
    for Q in ortho_group.rvs(3, 25, random_state=0):
        found = cg.stabilizing_gains(
            Q @ system.A @ Q.T, Q @ system.B, C=system.C @ Q.T, feedback="output"
        )
        assert found.intervals == [pytest.approx((0.1, np.inf))]


def test_inequalities_that_are_too_long_are_refused_in_the_users_terms():
    with pytest.raises(ValueError, match="Free fewer gains"):
        cg.stabilizing_gains(0.1 * (np.eye(10, k=-1) - np.eye(10)), np.eye(10)[0])
    A, C = np.split(np.random.default_rng(0).normal(size=(22, 20)), [20])
    with pytest.raises(ValueError, match="Free fewer gains"):
        cg.stabilizing_gains(A, np.eye(20)[0], C=C, feedback="output")
