"""A budget pays only for calls that protect its own unit."""

import numpy as np
import pandas as pd
import privlm
import pytest

UNITS = [None, "person", "family"]


@pytest.mark.parametrize("protected", UNITS)
def test_every_analysis_with_another_unit_is_refused_for_nothing(protected):
    rng, row = np.random.default_rng(0), np.arange(8000)
    data = pd.DataFrame({"x": rng.normal(size=8000), "person": row // 2, "family": row // 4})
    data["y"] = data["x"] + rng.normal(size=8000)
    budget = privlm.Budget(8, 1e-6, unit=protected)
    for unit in {*UNITS} - {protected}:
        model = privlm.LinearModel.from_formula("y ~ x", data, unit=unit)
        for analysis in (model.fit, model.estimate, model.select):
            with pytest.raises(privlm.InputError, match="but the budget protects"):
                analysis(4, budget=budget)
    assert budget.table.empty
