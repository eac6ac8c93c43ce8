"""Progress shows where a person is watching, and is made from the releases alone."""

import io
import sys
import types

import privlm
import pytest
from privacy.examples import arrays
from privlm._display import progress as _progress
from privlm._display.progress import reporting_to, tracking


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def model():
    return privlm.LinearModel(*arrays(p=30))


@pytest.fixture
def slow(monkeypatch):
    """Each look at the clock takes half a second."""
    ticks = iter(range(10**9))
    monkeypatch.setattr(_progress, "time", types.SimpleNamespace(monotonic=lambda: next(ticks) / 2))


@pytest.mark.filterwarnings("ignore::privlm.PrivlmWarning")
@pytest.mark.parametrize("method", ["tight", "paper"])
@pytest.mark.parametrize("analysis", ["fit", "estimate", "select"])
def test_the_fraction_rises_through_every_piece_of_the_rows(model, analysis, method):
    steps = []
    with reporting_to(lambda *step: steps.append(step), after=0, every=0):
        result = getattr(model, analysis)(4, method=method, seed=0)
    fractions, labels = zip(*steps, strict=True)
    assert list(fractions) == sorted(fractions)
    assert labels == (*result.privacy.table["release"], "done")
    assert 0 < fractions[0] < 0.2
    assert fractions[-1] == 1


def test_the_first_half_of_the_rows_is_half_of_the_work(model):
    steps = []
    with reporting_to(lambda fraction, label: steps.append(fraction), after=0, every=0):
        releases = model.select(4, rule="mirror", seed=0).privacy.releases
    second = min(at for at, release in enumerate(releases) if release.part == ((0, 1),))
    assert steps[second - 1] == pytest.approx(0.5, abs=0.1)
    assert steps[-2] > 0.85


def test_a_terminal_shows_one_line_and_is_left_clean(model, slow, monkeypatch):
    monkeypatch.setattr(sys, "stderr", Terminal())
    model.select(4, seed=0)
    shown = sys.stderr.getvalue()
    assert shown.startswith("\rprivlm select [")
    assert "\n" not in shown
    assert shown.split("\r")[-2].isspace()


def test_a_file_or_a_pipe_gets_nothing(model, slow, capfd):
    model.select(4, seed=0)
    assert capfd.readouterr() == ("", "")


def test_nothing_shows_in_the_first_two_seconds(slow):
    seen = []
    with reporting_to(lambda fraction, label: seen.append(label)):
        with tracking("fit") as step:
            step(0.5, "quick")
        with tracking("fit") as step:
            for label in "abcd":
                step(0.5, label + "\x1b")
    assert seen == ["d\\x1b", "done"]


@pytest.mark.parametrize("stderr", [None, Terminal()])
def test_a_lost_terminal_does_not_stop_a_fit(model, slow, monkeypatch, stderr):
    if stderr is not None:
        stderr.close()
    monkeypatch.setattr(sys, "stderr", stderr)
    assert model.select(4, seed=0).nobs == 1200


def test_a_notebook_updates_one_output(model, slow, monkeypatch):
    outputs = []

    def display(content, raw, display_id):
        outputs.append(shown := [content["text/plain"]])
        return types.SimpleNamespace(update=lambda new, raw: shown.append(new["text/plain"]))

    shell = types.SimpleNamespace(kernel=object())
    monkeypatch.setitem(sys.modules, "IPython", types.SimpleNamespace(get_ipython=lambda: shell))
    monkeypatch.setitem(sys.modules, "IPython.display", types.SimpleNamespace(display=display))
    model.select(4, seed=0)
    [shown] = outputs
    assert "100%" in shown[-2]
    assert shown[-1] == ""


def test_an_interrupt_clears_the_line_and_keeps_the_charge(model, slow, monkeypatch):
    class Interrupted(Terminal):
        def flush(self):
            if self.getvalue().count("\r") == 2:
                raise KeyboardInterrupt

    monkeypatch.setattr(sys, "stderr", Interrupted())
    budget = privlm.Budget(8, 1e-6)
    with pytest.raises(KeyboardInterrupt):
        model.select(4, budget=budget)
    assert sys.stderr.getvalue().split("\r")[-2].isspace()
    assert list(budget.table["epsilon"]) == [4]
    assert model.select(4, budget=budget).privacy.epsilon == 4
