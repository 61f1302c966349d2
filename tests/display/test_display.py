"""Plots, printed results and their HTML."""

import io
from xml.etree import ElementTree

import control
import matplotlib.pyplot as plt
import numpy as np
import pytest
import sympy

import ctrlgauss as cg
from tests import families, textbook
from tests.thesis import A9, B9

AWKWARD = ["$\\bad{$", "_<b>&"]


@pytest.fixture
def design(monkeypatch):
    monkeypatch.setattr(plt, "show", lambda: pytest.fail("a plot called show()"))
    plant = control.ss(
        [[0, 1], [0, 0]], [[0], [1]], [[1, 0]], 0, states=AWKWARD, inputs="$u^^$", outputs="_y"
    )
    return cg.design(plant, [-1 + 1j, -1 - 1j])


def labels(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_the_step_plot_shows_output_band_and_effort(design):
    plot = design.plot_step()
    (output,), (effort,) = plot.lines.flat
    t = output.get_xdata()
    assert output.get_ydata() == pytest.approx(1 - np.exp(-t) * (np.cos(t) + np.sin(t)))
    assert effort.get_ydata() == pytest.approx(2 * np.exp(-t) * (np.cos(t) - np.sin(t)))
    (band,) = plot.axes[0, 0].patches
    assert (band.get_y(), band.get_height()) == pytest.approx((0.98, 0.04))
    assert labels(plot.axes[0, 0]) == ["_y", "±2% band"]


def test_names_stay_text_in_every_plot(design):
    for plot in (
        design.plot(),
        design.plot_step(track=False),
        cg.plot_comparison(dict.fromkeys(AWKWARD, design)),
    ):
        plot.figure.savefig(io.BytesIO(), dpi=30)  # typesetting these names would raise
    assert labels(plot.axes[1, 0]) == AWKWARD
    assert labels(design.plot_initial([1, 0]).axes[0, 0]) == [*AWKWARD, "python-control"]


def test_plots_draw_on_given_axes_and_open_no_other_figure(design):
    figure, axes = plt.subplots(2, 2)
    plots = [
        design.plot_step(ax=axes[0, 0]),
        design.plot_step(ax=axes[:, 0]),
        design.plot_poles(ax=axes[0, 1]),
        design.plot_initial([1, 0], ax=axes[1, 1]),
        design.plot(ax=axes),
        cg.plot_comparison([design, design], ax=axes[0, 0]),
    ]
    assert all(plot.figure is figure for plot in plots)
    assert plt.get_fignums() == [figure.number]
    assert plots[0].lines[0, 0][0].get_color() != plots[1].lines[0, 0][0].get_color()
    with pytest.raises(ValueError, match="2×2"):
        design.plot(ax=axes[0])
    with pytest.raises(TypeError, match="Axes"):
        design.plot_poles(ax=figure)


def test_python_controls_dots_lie_on_the_curves(design):
    position, _, dots, _ = design.plot_initial([1, 0]).lines[0, 0]
    assert dots.get_ydata() == pytest.approx(
        np.interp(dots.get_xdata(), *position.get_data()), abs=1e-4
    )


@pytest.mark.parametrize("exact", [True, False])
def test_the_pole_map_tells_its_sets_apart(exact):
    (lines,) = cg.design(A9, B9, [-2, -3, -4], exact=exact).plot_poles().lines.flat
    drawn = {line.get_label(): sorted(line.get_xdata()) for line in lines}
    assert drawn["open loop"] == pytest.approx([-1, -1, 2, 2], abs=1e-6)
    assert drawn["requested"] == pytest.approx([-4, -3, -2, -1]) == drawn["achieved"]
    assert (drawn["fixed"], drawn["stability boundary"]) == (pytest.approx([-1]), [0, 0])
    assert len({line.get_marker() for line in lines}) == 5


def test_discrete_time_has_stairs_and_the_unit_circle():
    plot = cg.design([[1, 1], [0, 1]], [0, 1], [0, 0], dt=True).plot()
    assert {line.get_drawstyle() for line in plot.lines[0, 0] + plot.lines[1, 0]} == {"steps-post"}
    assert np.hypot(*plot.lines[0, 1][-1].get_data()) == pytest.approx(1)


def test_thirty_states_stay_legible():
    A, B, poles, *_ = families.regulator(np.random.default_rng(0), 30, 6)
    d = cg.design(A, B, poles)
    plot = d.plot_step()
    assert (plot.axes.shape, len(plot.lines[0, 0])) == ((2, 4), 30)
    assert labels(plot.axes[0, -1])[6:] == ["24 others", "±2% band"]
    assert "1 of 6" in plot.axes[0, 0].get_title()
    assert max(map(len, str(d).splitlines())) < 130


def test_only_like_designs_are_compared(design):
    with pytest.raises(ValueError, match="same inputs and outputs"):
        cg.plot_comparison([design, cg.design([[0, 1], [0, 0]], [0, 1], [-1, -2])])
    with pytest.raises(TypeError, match="Design"):
        cg.plot_comparison([design.K])


def test_html_is_a_well_formed_table_in_which_names_stay_text(design):
    A = sympy.diag(0, sympy.Symbol(AWKWARD[1]))
    for result in (
        design,
        cg.controllability(A, [1, 0]),
        cg.achievable(A, [1, 0]),
        cg.design(A, [1, 0], [-1]),
    ):
        table = ElementTree.fromstring(result._repr_html_())
        assert (table.tag, table.find(".//b")) == ("table", None)
        assert AWKWARD[1] in "".join(table.itertext())
        assert AWKWARD[1] in repr(result)


def test_poles_of_very_different_sizes_get_a_logarithmic_axis():
    plot = cg.design(np.eye(3, k=1), [0, 0, 1], [-0.01, -1e4 + 1e4j, -1e4 - 1e4j]).plot_poles()
    ax = plot.axes[0, 0]
    assert (ax.get_xscale(), ax.get_yscale()) == ("symlog", "symlog")
    assert ax.get_xlim()[0] < -1e4
    assert len(ax.get_xticks()) <= 7


def test_a_far_open_loop_pole_gets_a_logarithmic_axis():
    ax = cg.design(textbook.motor(), [-100 + 100j, -100 - 100j, -200]).plot_poles().axes[0, 0]
    assert ax.get_xscale() == "symlog"


@pytest.mark.parametrize("delay", [0, 6])
def test_a_fast_sampled_loop_is_seen_near_one_with_its_zeros_and_multiple_poles(delay):
    d = cg.design(textbook.pendulum(0.01, delay=delay), np.exp(-0.01 * np.array([3, 3, 3, 4])))
    plot = d.plot_poles()
    ax = plot.axes[0, 0]
    near = ax.child_axes[0] if delay else ax
    assert 0.9 < near.get_xlim()[0] < near.get_xlim()[1] < 1.1
    assert {text.get_text() for text in ax.texts} == ({"×3", "×6"} if delay else {"×3"})
    (zeros,) = (line.get_xdata() for line in plot.lines[0, 0] if line.get_label() == "zeros")
    assert zeros[1:] == pytest.approx(np.exp(0.01 * 24.5**0.5 * np.array([-1, 1])), rel=1e-6)


def test_small_controls_get_an_axis_and_titles_name_the_output():
    plot = cg.design(textbook.quadrotor(), [-2] * 12, objective="decoupling").plot_step(size=2)
    thrust, roll, *_ = plot.lines[1, 0]
    assert thrust.axes is not roll.axes
    assert plot.axes[0, 1].get_title() == "Step of 2 in the reference for y"


def test_delays_are_grey_and_the_effort_is_shown():
    d = cg.design(cg.Plant(0.9, 1, dt=1, delay=12), [0.5])
    (own, delayed, *_), (effort,) = d.plot_initial([1]).lines.flat
    assert (own.get_color(), delayed.get_color()) == ("C0", "0.75")
    assert effort.get_ydata()[0] == pytest.approx(-d.K[0, 0])


def test_a_faint_slow_mode_does_not_set_the_span():
    d = cg.design(np.eye(2, k=1), [0, 1], [-0.1, -10], C=[0.1001, 1])
    assert d.plot_step().lines[0, 0][0].get_xdata()[-1] < d.step_response().time[-1] / 10


def test_annotations_show_the_figures(design):
    texts = [text.get_text() for text in design.plot_step(annotate=True).axes[0, 0].texts]
    assert texts == ["rise 1.52", "peak 1.043 at 3.14 (4.32% over)", "settles at 4.22"]


def test_a_plant_that_saturation_loses_is_shown_as_it_leaves():
    response = cg.design(textbook.pendulum(), [-2, -3, -4, -5]).step_response(saturation=0.1)
    assert 5 < np.abs(response.y).max() < 30
    assert np.abs(response.effort).max() == 0.1


@pytest.mark.parametrize("dt", [0, 0.05])
def test_the_nyquist_curve_touches_its_disk(dt):
    poles = np.array([-2.0, -3, -6, -7])
    d = cg.design(textbook.pendulum(dt), np.exp(poles * dt) if dt else poles)
    curve = d.plot_margins().lines[0, 0][0]
    L = curve.get_xdata() + 1j * curve.get_ydata()
    assert (2 * np.abs((1 + L) / (1 - L))).min() == pytest.approx(d.margins().disk, rel=1e-4)


def test_several_controls_get_the_margin_by_frequency():
    d = cg.evaluate([[0, 10], [-10, 0]], np.eye(2), [[1, 10], [-10, 1]])
    together, alone, *_ = d.plot_margins().lines[0, 0]
    assert (together.get_ydata().min(), alone.get_ydata().min()) == pytest.approx(
        (0.09975, 2), rel=1e-3
    )
    with pytest.raises(ValueError, match="not stable"):
        cg.evaluate(1, 1, 0).plot_margins()


def test_a_design_prints_what_an_engineer_copies_down(design):
    text = " ".join(str(design).split())
    assert "N _y $u^^$ 2 poles pole damping frequency -1 ± 1j 0.707 1.414" in text
    assert "margins peak 1, disk 1.15, gain 0 to inf, phase 65.5°" in text
    assert "_y 1.519 4.216 4.32% 0% 2" in text


def test_noise_prints_as_zero_and_a_wide_gain_wraps():
    K = np.append([9e-24], np.arange(1, 16) * 1.234567)
    text = str(cg.evaluate(-np.eye(16), np.ones(16), K))
    assert all(f"{entry:.6g}" in text for entry in K[1:])
    assert "e-24" not in text
    assert max(map(len, text.splitlines())) <= 100


@pytest.mark.parametrize("n", [3, 4, 8])
def test_an_exact_design_fits_the_page_and_does_not_mix_its_numbers(n):
    entries = np.random.default_rng(0).integers(-99, 100, (n, n + 1))
    lines = str(cg.design(entries[:, :n], entries[:, n], range(-n, 0), exact=True)).splitlines()
    assert max(map(len, lines)) <= 100
    assert ("/" in lines[2]) != ("." in lines[2])
    assert any(".working" in line for line in lines) == (n > 4)


def test_a_wide_gain_wraps_in_a_notebook_too():
    K = np.arange(1, 17) * 1000.25
    table = ElementTree.fromstring(cg.evaluate(-np.eye(16), np.ones(16), K)._repr_html_())
    rows = [[cell.text for cell in row] for row in table.find("tr/td/table")]
    assert all(len("  ".join(filter(None, row))) <= 80 for row in rows)
    assert [float(x) for row in rows[1::2] for x in row[1:]] == pytest.approx(K, rel=1e-5)
