"""What each allowance and special case of the solver earns: the benchmarks without it, at ε = 1.

`python -m benchmarks.ablation` prints the table in docs/engine.md.
"""

import argparse
from functools import cache, partial
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
from privlm._tight import tuning
from tqdm import tqdm

from . import hard_cases
from .studies import scoring
from .studies.catalog import GROUPS
from .studies.population import population
from .tables import markdown
from .workers import workers

_ONLY_FOR_FAR_GROUPS = tuple((share, np.inf) for share, _ in tuning.TAIL_LOOKS)
# By name: what to replace under `privlm._tight`, and with what.
REMOVALS: dict[str, tuple[str, Any] | None] = {
    "nothing": None,
    "the allowance for the handful, α": ("limit._alignment", lambda stakes, overshoots: 0.0),
    "the group on top of the tail": ("tuning.GROUP_CHANCE", 1e-300),
    "the closer looks at it": ("tuning.TAIL_LOOKS", _ONLY_FOR_FAR_GROUPS),
    "the further looks at a far group's top": ("tuning.TOP_LOOKS", ()),
    "a far group's two clusters": ("tuning.TWO_CLUSTERS_CHANCE", 1e-300),
    "the allowance for the slope, W": ("final._wrong_slope", lambda *a: np.zeros((a[2].size,) * 2)),
    "the shortfall along flat directions": ("tuning.MIXED_SLOPE", 0.0),
    "the allowance for collinear columns": ("tuning.UNFITTED_BIAS", 0.0),
    "the slope from the final steps": ("tuning.MOST_NEAR_LIMIT", 0.0),
    "the allowance and step for low weights": ("tuning.LIGHT_GROUPS", np.inf),
    "squeezing rare levels": ("whiten.jumps", lambda frame: np.zeros((0, frame.size))),
    "moving the noise away from the terms": ("tuning.EVEN_INTEREST", 1.0),
    "the search for far groups": ("tuning.FAR_GROUP_RANK", 1e9),
    "the formula's shape": ("whole.with_expected_shape", lambda frame, schema: frame),
}
_population = cache(population)


def measure(name: str, runs: int) -> dict[str, Any]:
    target, value = REMOVALS[name] or ("tuning.NORMAL_95", 1.96)
    with patch(f"privlm._tight.{target}", value):
        lines = [scoring.intervals(each, _population(each), 1, runs) for each in GROUPS["linear"]]
        cases = [name for name, case in hard_cases.CASES.items() if case.epsilon == 1]
        hard = [hard_cases.measure(case, runs)["coverage"] for case in cases]
    studies = scoring.of_group(pd.DataFrame(map(scoring.of_study, lines)))
    shown = {key: round(studies[key], 3) for key in ("length", "coverage", "vast", "kept")}
    return {"without": name, **shown, "hard cases": round(np.mean(hard), 3), "worst": min(hard)}


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.ablation", description=__doc__)
    parser.add_argument("--runs", type=int, default=40)
    parser.add_argument("--jobs", type=int, default=2, help="worker processes")
    options = parser.parse_args()
    with workers(options.jobs) as pool:
        lines = pool.map(partial(measure, runs=options.runs), REMOVALS)
        print(markdown(pd.DataFrame(tqdm(lines, total=len(REMOVALS)), dtype=object)))


if __name__ == "__main__":
    main()
