"""Made-up data on which a private fit is tempted to print a tight interval around a wrong number.

`python -m benchmarks.hard_cases` prints the figures in docs/accuracy.md.
"""

import argparse
import warnings
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import privlm
import statsmodels.api as sm
from formulaic import model_matrix
from numpy.random import Generator
from tqdm import tqdm

from .studies.population import HANDFUL
from .tables import markdown
from .workers import workers

N = 5000
OTHERS = [f"z{k}" for k in range(9)]
ALL_CONTROLS = "y ~ x + " + " + ".join(OTHERS)


@dataclass(frozen=True)
class Case:
    """The term `x` is judged: against `truth`, or else against OLS on the same rows."""

    draw: Callable[[Generator], pd.DataFrame]
    formula: str = "y ~ x + z"
    epsilon: int = 1
    truth: float | None = None
    unit: str | None = None


def plain(rng: Generator, n: int = N) -> pd.DataFrame:
    x, z = rng.standard_normal((2, n))
    return pd.DataFrame({"x": x, "z": z, "y": x + 0.5 * z + rng.standard_normal(n)})


def sites(count: int, declared: bool, rng: Generator) -> pd.DataFrame:
    site = rng.integers(count, size=N)
    effect = rng.standard_normal(count)[site]
    x = effect + rng.standard_normal(N)
    names = pd.Series(site).map("site {}".format)
    y = x + 2 * effect + rng.standard_normal(N)
    return pd.DataFrame({"x": x, "y": y, "g": names.astype("category") if declared else names})


def rare_exposure(effect: float, kind: Any, rng: Generator, share: float = 0.015) -> pd.DataFrame:
    data = plain(rng, 8000).rename(columns={"x": "w"})
    exposed = rng.random(8000) < share
    return data.assign(x=pd.Series(exposed).astype(kind), y=data["y"] + effect * exposed)


def costly(share: float, rng: Generator) -> pd.DataFrame:
    x = rng.integers(2, size=N)
    extra = (rng.random(N) < share * (0.5 + x)) * rng.normal(20_000, 4000, N)
    return pd.DataFrame({"x": x, "y": rng.normal(200, 50, N) + extra})


def exact_but_for_a_tenth(rng: Generator) -> pd.DataFrame:
    x, z = rng.integers(2, size=N), rng.standard_normal(N)
    extra = (rng.random(N) < 0.1) * (5 * x + rng.normal(0, 3, N))
    return pd.DataFrame({"x": x, "z": z, "y": z + extra})


def mostly_zero(rng: Generator) -> pd.DataFrame:
    x = rng.integers(2, size=N)
    return pd.DataFrame({"x": x, "y": (rng.random(N) < 0.3 * (0.5 + x)) * rng.lognormal(8, 1, N)})


def coded(column: str, code: float, count: int, rng: Generator) -> pd.DataFrame:
    data = plain(rng)
    data.loc[: count - 1, column] = code
    return data


def pulling(size: float, count: int, rng: Generator) -> pd.DataFrame:
    """The rows with the highest x have `size` added to y, so they all pull the same way."""
    data = plain(rng)
    data.loc[data["x"].nlargest(N // 5).sample(count, random_state=rng).index, "y"] += size
    return data


def outlying(distance: float, count: int, rng: Generator) -> pd.DataFrame:
    """A group lies far out in x, where the slope is half as steep."""
    data = plain(rng)
    data.loc[: count - 1, "x"] += distance
    data.loc[: count - 1, "y"] += distance / 2
    return data


def scattered(width: float, count: int, rng: Generator, columns: int = 10) -> pd.DataFrame:
    """Some rows are `width` times as wide in each predictor, and have a steeper slope."""
    X, is_wide = rng.standard_normal((N, columns)), np.arange(N) < count
    X[is_wide] *= width
    y = X[:, 0] * (1 + 0.5 * is_wide) + rng.standard_normal(N)
    return pd.DataFrame(X[:, 1:], columns=OTHERS[: columns - 1]).assign(x=X[:, 0], y=y)


def mismeasured(width: float, count: int, rng: Generator) -> pd.DataFrame:
    """In some rows x is recorded `width` times too large."""
    data = plain(rng)
    data.loc[: count - 1, "x"] *= width
    return data


def strewn(column: str, farthest: float, count: int, rng: Generator) -> pd.DataFrame:
    """A group is moved, on its own side of x, by log-uniform distances from 5 to `farthest`."""
    data = plain(rng)
    distances = np.exp(rng.uniform(np.log(5), np.log(farthest), count))
    data.loc[: count - 1, column] += np.sign(data["x"][:count]) * distances
    return data


def long_tailed(law: str, shape: float, count: int, rng: Generator) -> pd.DataFrame:
    """A group's y is moved, on its own side of x, by distances that have a long tail."""
    data = plain(rng)
    sizes = {
        "lognormal": lambda: rng.lognormal(2, shape, count),
        "Pareto": lambda: rng.pareto(shape, count),
        "gamma": lambda: 60 * rng.gamma(shape, size=count),
        "Weibull": lambda: 200 * rng.weibull(shape, count),
    }[law]()
    data.loc[: count - 1, "y"] += np.sign(data["x"][:count]) * 50 * (1 + sizes)
    return data


def clustered(share: float, farthest: float, count: int, rng: Generator) -> pd.DataFrame:
    """A group's y is moved, on its own side of x, by 100 or, for a `share` of it, by `farthest`."""
    data = plain(rng)
    distances = np.where(np.arange(count) < round(share * count), farthest, 100)
    data.loc[: count - 1, "y"] += np.sign(data["x"][:count]) * distances
    return data


def several_codes(count: int, rng: Generator) -> pd.DataFrame:
    """In some rows with a high x, y is one of three codes for a missing value."""
    data = plain(rng)
    rows = data["x"].nlargest(1500).sample(count, random_state=rng).index
    data.loc[rows, "y"] = rng.choice([99, 999, 99999], count)
    return data


def trending(clinic: np.ndarray, period: np.ndarray, rng: Generator) -> pd.DataFrame:
    """Clinics and a steep trend over the periods each drive both x and y."""
    effect, trend = rng.standard_normal(clinic.max() + 1)[clinic], 12 * period / (period.max() + 1)
    x = effect + trend / 5 + rng.standard_normal(clinic.size)
    y = x + 2 * effect + trend + rng.standard_normal(clinic.size)
    return pd.DataFrame({"x": x, "y": y, "g": pd.Categorical(clinic), "h": pd.Categorical(period)})


def crossed(n: int, clinics: int, periods: int, rng: Generator) -> pd.DataFrame:
    return trending(rng.integers(clinics, size=n), rng.integers(periods, size=n), rng)


def panel(people: int, years: int, rng: Generator) -> pd.DataFrame:
    return trending(*np.divmod(np.arange(people * years), years), rng).astype({"g": int})


def own_dummies(n: int, rng: Generator) -> pd.DataFrame:
    """Periods come as columns of 0 and 1, so the formula does not say that they are a factor."""
    data = crossed(n, 1, len(OTHERS) + 1, rng)
    return data.assign(**{name: 1.0 * (data["h"] == k + 1) for k, name in enumerate(OTHERS)})


def nearly_collinear(correlation: float, n: int, rng: Generator) -> pd.DataFrame:
    """What tells two of the controls apart drives both x and y."""
    Z = rng.standard_normal((n, len(OTHERS)))
    x = 0.7 * Z[:, 1] + rng.standard_normal(n)
    y = x + 2 * Z[:, 1] + rng.standard_normal(n)
    Z[:, 1] = correlation * Z[:, 0] + np.sqrt(1 - correlation**2) * Z[:, 1]
    return pd.DataFrame(Z, columns=OTHERS).assign(x=x, y=y)


CASES = {
    "30 declared sites": Case(partial(sites, 30, True), "y ~ x + g", truth=1),
    "50 sites as text": Case(partial(sites, 50, False), "y ~ x + g", truth=1),
    **{
        f"exposure in 1.5%, {name}, effect {effect}": Case(
            partial(rare_exposure, effect, kind), "y ~ x + w + z", truth=effect
        )
        for name, kind in {"logical": bool, "factor": "category", "number": float}.items()
        for effect in (1.5, 3)
    },
    "a tenth are costly": Case(partial(costly, 0.1), "y ~ x", truth=2000),
    "2% are costly": Case(partial(costly, 0.02), "y ~ x", 4, truth=400),
    "exact but for a tenth": Case(exact_but_for_a_tenth, truth=0.5),
    "mostly zero, else lognormal": Case(mostly_zero, "y ~ x", truth=0.3 * np.exp(8.5)),
    "99999 in a tenth of y": Case(partial(coded, "y", 99999, N // 10)),
    "−2³¹ in 2% of x": Case(partial(coded, "x", -(2.0**31), N // 50)),
    **{
        f"{count} rows {size:g} sds out in {column}": Case(
            partial(draw, size, count), epsilon=epsilon
        )
        for column, draw in {"y": pulling, "x": outlying}.items()
        for count, epsilon in ((150, 1), (40, 4))
        for size in (5, 10, 20, 1000, 1e9)
    },
    **{
        f"{count} rows {width} times as wide, ε = {epsilon}": Case(
            partial(scattered, width, count), ALL_CONTROLS, epsilon
        )
        for count, epsilon in ((300, 1), (150, 1), (150, 4), (40, 4))
        for width in (3, 5, 8, 15)
    },
    **{
        f"{count} rows {width} times as wide in {name} columns, ε = {epsilon}": Case(
            partial(scattered, width, count, columns=columns),
            "y ~ x + " + " + ".join(OTHERS[: columns - 1]),
            epsilon,
        )
        for name, columns in {"five": 5, "three": 3}.items()
        for count, epsilon in ((150, 1), (40, 4))
        for width in (3, 5, 8, 15)
    },
    **{
        f"{count} rows with x {width} times too large, ε = {epsilon}": Case(
            partial(mismeasured, width, count), epsilon=epsilon
        )
        for count, epsilon in ((150, 1), (40, 4))
        for width in (3, 5, 8, 15)
    },
    **{
        f"{count} rows strewn to {farthest:g} sds in {column}": Case(
            partial(strewn, column, farthest, count), epsilon=epsilon
        )
        for column in "yx"
        for count, epsilon in ((150, 1), (40, 4))
        for farthest in (10, 30, 300, 1e4, 1e8, 1e20)
    },
    **{
        f"{count} rows with a {law} tail of shape {shape}": Case(
            partial(long_tailed, law, shape, count), epsilon=epsilon
        )
        for count, epsilon in ((150, 1), (40, 4))
        for law, shape in (
            *(("gamma", 0.7), ("Weibull", 0.5), ("lognormal", 1), ("lognormal", 3)),
            *(("Pareto", 2), ("Pareto", 1)),
        )
    },
    **{
        f"{count} rows in two clusters, {share:.0%} at {farthest:g}": Case(
            partial(clustered, share, farthest, count), epsilon=epsilon
        )
        for count, epsilon in ((150, 1), (40, 4))
        for share, farthest in ((0.5, 5000), (0.25, 5000), (0.1, 5000), (0.5, 1e9), (0.25, 1e9))
    },
    **{
        f"{count} rows with three codes in y": Case(partial(several_codes, count), epsilon=epsilon)
        for count, epsilon in ((150, 1), (40, 4))
    },
    "20000 rows in 30 periods": Case(partial(crossed, 20_000, 1, 30), "y ~ x | h", truth=1),
    **{
        f"{n} rows in 300 clinics and {periods} periods": Case(
            partial(crossed, n, 300, periods), "y ~ x | g + h", truth=1
        )
        for n, periods in ((5000, 6), (5000, 12), (10_000, 12), (10_000, 20))
    },
    **{
        f"3000 people in {years} years": Case(
            partial(panel, 3000, years), "y ~ x | g + h", truth=1, unit="g"
        )
        for years in (5, 12, 20)
    },
    **{
        f"{n} rows with dummies as numbers": Case(partial(own_dummies, n), ALL_CONTROLS, truth=1)
        for n in (1500, 2500, 5000)
    },
    **{
        f"{n} rows with controls correlated at {correlation}": Case(
            partial(nearly_collinear, correlation, n), ALL_CONTROLS, truth=1
        )
        for correlation in (0.95, 0.995, 0.99995)
        for n in (1500, 2500, 5000)
    },
}


def least_squares_columns(formula: str, data: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """y and X. The first factor after `|` is swept out by its means, and any other has dummies."""
    model, _, absorbed = formula.partition(" | ")
    first, *others = absorbed.split(" + ")
    y, X = model_matrix(" + ".join([model, *others]), data.astype({"x": float}))
    if not first:
        return y, X
    y, X = (each - each.groupby(data[first], observed=True).transform("mean") for each in (y, X))
    return y, X.drop(columns="Intercept")


def pull_of_handful(ols: Any, count: int) -> float:
    """How far the coefficient of x moves without the rows of greatest Cook's distance."""
    X, y = ols.model.exog, ols.model.endog
    cook = ((X @ np.asarray(ols.normalized_cov_params)) * X).sum(axis=1) * ols.resid.to_numpy() ** 2
    rest = np.argsort(cook)[:-count]
    return (np.linalg.lstsq(X[rest], y[rest])[0] - ols.params)["x"]


def measure(name: str, runs: int) -> dict[str, Any]:
    """Coverage, the median length over OLS's with HC1 errors, and how often a group was noted."""
    case, rng, lines = CASES[name], np.random.default_rng(zlib.crc32(name.encode())), []
    for _ in range(runs):
        data = case.draw(rng)
        y, X = least_squares_columns(case.formula, data)
        scale = X.abs().max()
        ols = sm.OLS(y, X / scale).fit(cov_type="HC1")
        with warnings.catch_warnings(action="ignore", category=privlm.PrivlmWarning):
            model = privlm.LinearModel.from_formula(case.formula, data, unit=case.unit)
            fit = model.fit(case.epsilon, seed=int(rng.integers(2**62)))
        (term,) = (each for each in fit.params.index if each.split("[")[0] == "x")
        truth = ols.params["x"] / scale["x"] if case.truth is None else case.truth
        error, margin = fit.params[term] - truth, 1.96 * fit.bse[term]
        near = covered = abs(error) <= margin
        if not covered:
            pull = pull_of_handful(ols, HANDFUL[case.epsilon]) / scale["x"]
            near = min(pull, 0) - margin <= error <= max(pull, 0) + margin
        noted = (
            "lies so far" in (text := " ".join(str(fit.summary()).split())) or "lies far" in text
        )
        lines.append((covered, near, fit.bse[term] * scale["x"] / ols.bse["x"], noted))
    covered, near, lengths, noted = np.transpose(lines)
    return {
        "case": name,
        "ε": case.epsilon,
        "coverage": round(covered.mean(), 2),
        "near": round(near.mean(), 2),
        "length": float(f"{np.quantile(lengths, 0.5, method='higher'):.3g}"),
        "infinite": round(np.isinf(lengths).mean(), 2),
        "far group noted": round(noted.mean(), 2),
    }


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.hard_cases", description=__doc__)
    parser.add_argument("--only", default="", help="run the cases whose name holds this text")
    parser.add_argument("--runs", type=int, default=400)
    parser.add_argument("--jobs", type=int, default=2, help="worker processes")
    options = parser.parse_args()
    names = [name for name in CASES if options.only in name]
    with workers(options.jobs) as pool:
        lines = pool.map(partial(measure, runs=options.runs), names)
        print(markdown(pd.DataFrame(tqdm(lines, total=len(names)), dtype=object)))


if __name__ == "__main__":
    main()
