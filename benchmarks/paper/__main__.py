"""Rerun the experiments of Cai, Li, Xia and Zhang (2026), and print them as Markdown tables."""

import argparse
import warnings
from functools import partial
from pathlib import Path

from privlm import PrivlmWarning

from . import parkinsons, simulations
from .harness import report

SIMULATIONS = {
    "table1": partial(simulations.interval_table, 1),
    "table2": partial(simulations.interval_table, 2),
    "fdr-signal": simulations.fdr_by_signal,
    "fdr-n": simulations.fdr_by_rows,
    "bic-n": simulations.bic_by_rows,
    "bic-signal": simulations.bic_by_signal,
    "large-n": simulations.large_n,
}
REAL = {"parkinsons-intervals": parkinsons.intervals, "parkinsons-selection": parkinsons.selection}


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.paper", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="small sizes and few runs")
    parser.add_argument("--only", nargs="+", choices=[*SIMULATIONS, *REAL], help="default: all")
    parser.add_argument("--parkinsons", type=Path, metavar="FILE", help="the UCI data, CSV or TSV")
    parser.add_argument("--runs", type=int, help="runs for every setting; the paper has 100")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args(arguments)
    if options.seed < 0 or (options.runs is not None and options.runs < 1):
        parser.error("--runs must be at least 1, and --seed at least 0")

    builders = dict(SIMULATIONS)
    if options.parkinsons:
        try:
            y, X = parkinsons.load(options.parkinsons)
        except (OSError, KeyError, ValueError) as error:
            parser.error(f"{options.parkinsons} is not the Parkinsons Telemonitoring data: {error}")
        builders |= {name: partial(build, y, X) for name, build in REAL.items()}
    elif set(options.only or ()) & set(REAL):
        parser.error("the Parkinson's experiments need --parkinsons FILE")

    # The printed method warns of its noise at most of these sizes, as it should.
    with warnings.catch_warnings(action="ignore", category=PrivlmWarning):
        for name in options.only or builders:
            print(report(builders[name](options.quick), options.seed, options.runs), flush=True)
    if not options.parkinsons:
        print("The Parkinson's experiments were skipped: name the file with --parkinsons.")
    print("The paper's soil-erosion data is confidential, so that analysis cannot be rerun.")


if __name__ == "__main__":
    main()
