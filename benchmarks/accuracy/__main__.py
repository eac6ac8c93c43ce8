"""Print the figures that docs/accuracy.md and docs/planning.md sum up, as Markdown."""

import argparse
from functools import partial
from itertools import groupby
from pathlib import Path

import pandas as pd
from tqdm import tqdm

from ..tables import markdown
from ..workers import workers
from .cases import all_cases, measure


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.accuracy", description=__doc__)
    parser.add_argument("--parkinsons", type=Path, help="the Parkinsons Telemonitoring file")
    parser.add_argument("--only", default="", help="run the sections whose title holds this text")
    parser.add_argument("--quick", action="store_true", help="a twentieth of the runs")
    parser.add_argument("--share", type=float, default=1.0, help="another share of the runs")
    parser.add_argument("--jobs", type=int, default=2, help="worker processes")
    options = parser.parse_args()
    cases = all_cases(options.parkinsons)
    cases = [case for case in cases if options.only.lower() in case.section.lower()]
    with workers(options.jobs) as pool:
        fraction = 0.05 if options.quick else options.share
        rows = pool.map(partial(measure, fraction=fraction), cases)
        done = zip(tqdm(cases, unit="case"), rows, strict=True)
        for section, group in groupby(done, key=lambda pair: pair[0].section):
            table = pd.DataFrame([row for _, row in group], dtype=object)
            print(f"### {section}\n\n{markdown(table)}\n", flush=True)


if __name__ == "__main__":
    main()
