"""Plots, printed results and their HTML."""

import io
from xml.etree import ElementTree

import control
import matplotlib.pyplot as plt
import numpy as np
import pytest
import sympy

import ctrlgauss as cg
from tests import families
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
