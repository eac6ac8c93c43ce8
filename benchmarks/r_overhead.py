"""How much longer an analysis of a wide matrix takes from R than from Python.

    python -m benchmarks.r_overhead [--size 5000] [--repeats 5]

Both languages read one matrix, use one seed, and are timed after a first call has paid for the
imports. It needs R, and installs this checkout's R package into a temporary library.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import privlm

_PACKAGE = Path(__file__).parents[1] / "rpkg"
_R_CODE = """
library(privlm, lib.loc = ".")
size <- {size}
x <- matrix(readBin("x.bin", "double", size^2), size)
y <- readBin("y.bin", "double", size)
run <- function() privlm_select(x = x, y = y, epsilon = 4, standardized = TRUE, seed = 1)
invisible(run())
cat(replicate({repeats}, system.time(run())[["elapsed"]]))
"""


def python_seconds(X: np.ndarray, y: np.ndarray, repeats: int) -> list[float]:
    seconds = []
    for _ in range(repeats + 1):
        start = time.perf_counter()
        privlm.LinearModel(y, X, standardized=True).select(epsilon=4, seed=1)
        seconds.append(time.perf_counter() - start)
    return seconds[1:]


def r_seconds(X: np.ndarray, y: np.ndarray, repeats: int) -> list[float]:
    with tempfile.TemporaryDirectory() as folder:
        X.T.tofile(Path(folder, "x.bin"))
        y.tofile(Path(folder, "y.bin"))
        Path(folder, "run.R").write_text(_R_CODE.format(size=len(y), repeats=repeats))
        install = ["R", "CMD", "INSTALL", "--no-docs", "-l", folder, str(_PACKAGE)]
        subprocess.run(install, check=True, capture_output=True)
        environment = os.environ | {"RETICULATE_PYTHON": sys.executable}
        output = subprocess.check_output(["Rscript", "run.R"], cwd=folder, env=environment)
    return [float(each) for each in output.split()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--size", type=int, default=5000, help="rows, and also columns")
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()

    rng = np.random.default_rng(0)
    X = rng.standard_normal((options.size, options.size)).T  # in R's order, by column
    y = X[:, :10].sum(axis=1) + rng.standard_normal(options.size)
    print(f"select on {options.size} x {options.size}, seconds over {options.repeats} runs")
    medians = []
    for language, measure in (("Python", python_seconds), ("R", r_seconds)):
        seconds = measure(X, y, options.repeats)
        medians.append(statistics.median(seconds))
        print(
            f"{language:8}median {medians[-1]:.2f}, from {min(seconds):.2f} to {max(seconds):.2f}"
        )
    print(f"R takes {medians[1] - medians[0]:.2f} s longer.")


if __name__ == "__main__":
    main()
