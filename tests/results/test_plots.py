import subprocess
import sys

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from privlm._base.errors import InputError
from privlm._privacy.ledger import Release
from results import examples

pytestmark = pytest.mark.filterwarnings("error")


def drawn(result, **options):
    ax = Figure().subplots()
    assert result.plot(ax, **options) is ax
    ax.figure.draw_without_rendering()
    return ax


def labelled(artists, label):
    return next(artist for artist in artists if artist.get_label().startswith(label))


def ends(ax, label):
    return np.array(labelled(ax.collections, label).get_segments())[:, :, 0]


def row_names(ax):
    return [label.get_text() for label in ax.get_yticklabels()]


def test_intervals_tell_sampling_from_privacy_noise():
    fit = examples.fit((1, 2, -1, 5), [0.25] * 4, [0.75, 0, 2, np.inf])
    ax = drawn(fit)
    assert_allclose(ends(ax, "with privacy"), fit.conf_int().iloc[:3])
    assert_allclose(np.diff(ends(ax, "sampling")), 1.96, rtol=1e-4)
    assert row_names(ax.child_axes[0])[3] == "not identified"


def test_terms_in_different_units_are_all_visible():
    ax = drawn(examples.fit((3e12, 3e-12, -3, 0), (1e24, 1e-24, 1, 1), np.zeros(4)))
    assert (np.diff(ends(ax, "with privacy")) > 0.3 * np.diff(ax.get_xlim())).all()
    assert "own scale" in ax.get_xlabel()


def test_the_levels_of_a_factor_share_a_scale():
    fit, _ = examples.twins("gaussian", "site + I(1000 * age)")
    ax = drawn(fit)
    scales = ends(ax, "with privacy") / fit.conf_int().to_numpy()
    assert "own scale" in ax.get_xlabel()
    assert_allclose(scales[1], scales[2])
    assert scales[3, 0] > 1000 * scales[1, 0]


def test_ratios_stand_on_a_logarithmic_axis():
    fit, _ = examples.twins("binomial")
    ax = drawn(fit, kind="ratios")
    assert_allclose(ends(ax, "with privacy"), fit.ratios()[["lower", "upper"]].iloc[1:])
    assert (ax.get_xscale(), ax.get_xlabel()) == ("log", "odds ratio (logarithmic)")
    vast = drawn(examples.AWKWARD["logistic fit with vast intervals"](), kind="ratios")
    assert np.isfinite(vast.get_xlim()).all()


def test_candidates_stand_against_the_cutoff():
    ax = drawn(examples.selection(z=(-0.5, 3, 400)))
    assert list(labelled(ax.lines, "selected").get_xdata()) == [400, 3]
    assert labelled(ax.lines, "cutoff").get_xdata()[0] == 2
    assert ax.get_xscale() == "symlog"


def test_the_bic_path_marks_its_minimum():
    assert labelled(drawn(examples.estimate()).lines, "lowest").get_xydata().tolist() == [[2, 2.5]]


def test_disjoint_rows_cost_their_maximum():
    ax = drawn(examples.fit(), kind="budget")
    costs = dict(zip(row_names(ax), (bar.get_width() for bar in ax.patches), strict=True))
    expected = {"all releases": 0.02, "score": 0.015, "screening": 0.012, "scales": 0.005}
    assert costs == pytest.approx(expected)
    assert "disjoint" in ax.get_xlabel()


def test_small_releases_are_pooled_and_not_dropped():
    releases = tuple(Release(f"r{j}", "gaussian", 1, 1, 1.0 + j) for j in range(40))
    total, *bars = drawn(examples.fit(releases=releases), kind="budget").patches
    assert len(bars) < 40
    assert sum(bar.get_width() for bar in bars) == total.get_width() == 820


def test_a_plot_says_when_it_leaves_rows_out():
    sel = examples.selection(tuple(range(101)), np.arange(101), names=[*map(str, range(101))])
    assert "100 of 101" in sel.plot(Figure().subplots()).get_title()


@pytest.mark.parametrize("name", examples.AWKWARD)
def test_awkward_results_plot(name):
    assert np.isfinite(drawn(examples.AWKWARD[name]()).get_xlim()).all()


@pytest.mark.parametrize("kind", [None, "budget"])
@pytest.mark.parametrize("make", examples.KINDS)
def test_a_seeded_plot_says_so(make, kind):
    assert "not for release" in make(seeded=True).plot(Figure().subplots(), kind=kind).get_title()
    assert "not for release" not in make().plot(Figure().subplots(), kind=kind).get_title()


def test_names_are_not_read_as_mathtext():
    ax = drawn(examples.fit(names=(r"$\nonsense{$", "a\nb", "x" * 300 + "[T.end]")))
    assert row_names(ax)[1:3] == [r"$\nonsense{$", r"a\nb"]
    assert row_names(ax)[3].endswith("…" + "x" * 13 + "[T.end]")


def test_a_figure_is_made_when_none_is_given():
    mpl.use("Agg")
    from matplotlib import pyplot

    figure = examples.selection(cutoff=np.inf).plot().figure
    assert figure is pyplot.gcf()
    pyplot.close(figure)


def test_wrong_arguments_name_the_cure():
    with pytest.raises(InputError, match="'coefficients', 'budget'"):
        examples.estimate(path=False).plot(kind="bic")
    with pytest.raises(InputError, match="kind="):
        examples.fit().plot("budget")


def test_a_missing_matplotlib_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        examples.fit().plot()


def test_matplotlib_is_imported_late():
    code = "import sys, privlm._results; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
