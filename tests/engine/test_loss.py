"""What low weights take from the scores, and long tails that would otherwise be left to them."""

import numpy as np
import pandas as pd
import privlm
import pytest
import statsmodels.formula.api as smf
from privlm._privacy.gate import Noisy
from privlm._tight import final, tuning
from privlm._tight.loss import Loss, _Laws, _parts

from benchmarks import hard_cases

pytestmark = pytest.mark.filterwarnings("ignore::privlm.PrivlmWarning")


def totals(losses, reach):
    beyond = np.log(losses.clip(1, reach)) / np.log(reach)
    return np.array([losses.clip(0, 1).sum(), beyond.sum()])


@pytest.mark.parametrize("mean", [0.2, 1.0, 6.0])
def test_sharp_totals_give_the_whole_loss(rng, mean):
    losses, reach = rng.exponential(mean, 2000), 2.5 * max(mean, 1)
    laws = _Laws.usual(10_000).given(Noisy(np.array([2000.0]), 1.0), np.ones((1, 1)))
    loss = laws.given(Noisy(totals(losses, reach), 1.0), _parts(reach)).loss(2000)
    assert loss.units * loss.growth == pytest.approx(losses.sum(), rel=0.2)


def test_an_interval_has_room_for_a_pull_on_one_coordinate():
    few, many = Loss(3, 3, 2), Loss(300, 300, 2)
    assert 1.96 * few.error(50) == pytest.approx(6)
    assert 0.4 * 600 < 1.96 * many.error(50) < 0.7 * 600
    assert Loss().error(50) == 0


@pytest.mark.parametrize(("width", "share"), [(1, 0.0), (15, 1.0)])
def test_a_group_of_long_scores_has_its_loss_looked_at(rng, monkeypatch, width, share):
    losses, measure = [], final.loss_to_weights

    def watched(*arguments):
        losses.append(measure(*arguments))
        return losses[-1]

    monkeypatch.setattr(final, "loss_to_weights", watched)
    for seed in range(30):
        data = hard_cases.scattered(width, 40, rng, columns=2)
        privlm.LinearModel.from_formula("y ~ x + z0", data).fit(4, seed=seed)
    assert np.mean([each.units > 0 for each in losses]) == pytest.approx(share, abs=0.11)


def test_the_dearest_looks_leave_a_budget_for_the_steps():
    first = tuning.MOST_LOOK_GAIN * (tuning.LEVERAGE_SHARE + tuning.LOSS_SHARE)
    later = [share for share, _ in tuning.CLOSER_LOOKS] + [tuning.FULL_WEIGHT_SHARE]
    left = (1 / tuning.MOST_LEFT_RATIO - first) * np.prod(1 - np.array(later))
    assert left > 1.2 * max(tuning.AMPLE_EXTRAS_SHARE, tuning.MARGINS_SHARE)


@pytest.mark.parametrize("unanswered", [0, 1000])
def test_a_long_tail_at_no_one_distance_is_scaled_to(rng, unanswered):
    """Most of the column is within a spread of zero, and one row in twelve lies far beyond it.

    Rows with no response, and a code in that column, must not set its scale.
    """
    n, ratios = 5000, []
    for seed in range(12):
        x, z, noise = rng.standard_normal((3, n))
        x[: n // 12] = np.exp(rng.uniform(np.log(10), np.log(300), n // 12))
        data = pd.DataFrame({"x": x, "z": z, "y": np.log1p(np.abs(x)) + z + noise})
        coded = pd.DataFrame({"x": 99999.0, "z": z[:unanswered], "y": np.nan})
        data = pd.concat([data, coded], ignore_index=True)
        fit = privlm.LinearModel.from_formula("y ~ x + z", data).fit(1, seed=seed)
        ratios.append(fit.bse["z"] / smf.ols("y ~ x + z", data).fit().bse["z"])
    assert np.median(ratios) < 4
