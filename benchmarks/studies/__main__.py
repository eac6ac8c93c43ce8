"""Print the figures on real studies, which docs/accuracy.md sums up, as Markdown."""

import argparse
from functools import partial

import pandas as pd
from tqdm import tqdm

from ..tables import markdown
from ..workers import workers
from . import scoring
from .catalog import GROUPS


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.studies", description=__doc__)
    parser.add_argument("--only", default="", help="run the groups whose name holds this text")
    parser.add_argument("--runs", type=int, default=100, help="resamples of each study")
    parser.add_argument("--jobs", type=int, default=2, help="worker processes")
    options = parser.parse_args()
    jobs = [(group, study) for group in GROUPS if options.only in group for study in GROUPS[group]]
    with workers(options.jobs) as pool:
        done = tqdm(pool.map(partial(scoring.measure, runs=options.runs), jobs), total=len(jobs))
        studies = pd.DataFrame([line for lines in done for line in lines])
    groups = [
        {"group": group, "ε": epsilon} | scoring.of_group(lines)
        for (group, epsilon), lines in studies.groupby(["group", "ε"], sort=False)
    ]
    for table in studies, pd.DataFrame(groups):
        print(markdown(table.round(3).astype(object)), end="\n\n")


if __name__ == "__main__":
    main()
