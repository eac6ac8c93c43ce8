"""Names, order and coding equal those of R's model.matrix, in both dialects.

The columns for which `lm` gives NA when every combination of levels has rows are left out.
"""

import json
import random
import subprocess

import numpy as np
import pandas as pd
import pytest
from design.frames import matrix, realized, survey
from privlm._design import Encoder

SCRIPT = r"""
library(splines)
d <- read.csv("data.csv", check.names = FALSE)
d$b <- d$b == "True"
d$g <- factor(d$g, c("u", "t", "v"))
d$o <- factor(d$o, c("e", "d", "c", "b", "a"), ordered = TRUE)
d$day <- as.Date(d$day)
d$time <- as.POSIXct(d$time, tz = "UTC")
set.seed(1)
grid <- expand.grid(lapply(d[c("g", "h", "b", "region")], unique))
grid <- grid[rep(seq_len(nrow(grid)), 12), ]
for (name in setdiff(names(d), names(grid))) grid[[name]] <- sample(d[[name]], nrow(grid), TRUE)
formulas <- readLines("formulas.txt")
for (i in seq_along(formulas)) {
  f <- as.formula(formulas[i])
  frame <- suppressWarnings(model.frame(f, d))
  m <- model.matrix(attr(frame, "terms"), frame)
  is_crossed <- grepl("[*:/]|%in%", formulas[i]) && !grepl("[a-zA-Z][(]|[.]", formulas[i])
  if (is_crossed || grepl("intercept = TRUE", formulas[i])) {
    full <- qr(model.matrix(f, grid))
    m <- m[, sort(full$pivot[seq_len(full$rank)]), drop = FALSE]
  }
  writeLines(c(paste(deparse(f), collapse = " "), colnames(m)), paste0(i, ".txt"))
  writeBin(as.double(c(model.response(frame), m)), paste0(i, ".bin"))
}
"""

# R's spelling, and Python's where it differs.
FORMULAS = {
    "y ~ .": None,
    "log(y) ~ . - x - `Jitter(%)`": "np.log(y) ~ . - x - Q('Jitter(%)')",
    "y ~ (. - o - day - time)^2": "y ~ (. - o - day - time)**2",
    "y ~ (. - day - time):x": None,
    "y ~ z:g + . - 1": None,
    "I(y - z) ~ x": "{y - z} ~ x",
    "y ~ 1": None,
    "y ~ 0 + x + b + g": None,
    "y ~ -1 + o + x:g": None,
    "y ~ x - 1 + 1": None,
    "y ~ g:h": None,
    "y ~ g:h + g:region + h:region": None,
    "y ~ x + x:g:h + o:b": None,
    "y ~ x:z + x:g + x:g:h:region": None,
    "y ~ g/x/h": None,
    "y ~ g + x %in% g": None,
    "y ~ o * region * x - o:region:x": None,
    "y ~ `Jitter:RAP` * g + sqrt(`Jitter(%)`)": None,
    "y ~ I(x^2) + I(x/2 + 3 * z - 1) + I(-x^-2)": "y ~ I(x**2) + I(x/2+3*z-1) + I(-x**-2)",
    "y ~ I(k%%2) + I(k%/%2) + I((2 * k)%%3)": "y ~ I(k % 2) + I(k // 2) + I(2 * k % 3)",
    "y ~ I(x * 100000) + I(x * 0.0001) + I(x * 1500.0) + I(x * .25) + I(x * 1e-20)": None,
    "y ~ I(x > 3 & !b) + I(x <= 3 | z != 0)": "y ~ I(x > 3 and not b) + I(x <= 3 or z != 0)",
    "y ~ I((!b) & h == 'p')": "y ~ I((~b) & h == 'p')",
    "y ~ I(region %in% c('west', 'north')):x": "y ~ I(region in ['west', 'north']):x",
    "y ~ I(k %in% 1:2) + I(o >= 'c') + I(b == TRUE) + as.numeric(g)": None,
    "y ~ factor(k) + factor(w) + factor(floor(x/4))": "y ~ C(k) + C(w) + C(np.floor(x/4))",
    "y ~ as.factor(b) + ordered(k) + factor(o, ordered = FALSE) + factor(x > 5)": None,
    "y ~ factor(k, levels = c(10, 1, 2))": "y ~ C(k, levels=[10, 1, 2])",
    "y ~ factor(k, c(1, 2, 10), labels = c('a', 'b', 'c'))": None,
    "y ~ relevel(factor(region), ref = 'west')": "y ~ C(region, Treatment('west'))",
    "y ~ relevel(factor(k), ref = '2')": "y ~ C(k, contr.treatment(base=2))",
    "y ~ relevel(g, 3) * x": None,
    "y ~ ifelse(x > 5, z, 0) + ifelse(b, 'yes', 'no')": (
        "y ~ np.where(x > 5, z, 0) + np.where(b, 'yes', 'no')"
    ),
    "y ~ pmin(x, 5) + pmax(x, z) + ceiling(z) + atan(z)": (
        "y ~ np.minimum(x, 5) + np.maximum(x, z) + np.ceil(z) + np.arctan(z)"
    ),
    "y ~ log(x, 2) + log1p(x) + exp(z) + abs(z) + sin(2 * pi * x) + round(x, 1)": None,
    "y ~ poly(x, 3, raw = TRUE) * g": "y ~ poly(x, 3, raw=True) * g",
    "y ~ poly(x, degree = 1, raw = TRUE)": None,
    "y ~ poly(x, 2L, raw = T) + I(z^2L)": None,
    "y ~ bs(x, knots = c(3, 6), Boundary.knots = c(1, 9))": (
        "y ~ bs(x, knots=[3, 6], lower_bound=1, upper_bound=9)"
    ),
    "y ~ splines::bs(x, knots = 4, degree = 1, intercept = TRUE, Boundary.knots = c(0, 10))": None,
    "y ~ ns(x, knots = c(3, 5, 6), Boundary.knots = c(1, 9))": None,
    "y ~ ns(x, knots = 5, Boundary.knots = c(1, 9)) + ns(z, Boundary.knots = c(-1, 1))": None,
    "y ~ 0 + ns(x, knots = c(3, 6), intercept = TRUE, Boundary.knots = c(1, 9))": None,
    "y ~ cut(x, c(-Inf, 2.5, 5, Inf)) + cut(w, c(0.5, 2, 1e5), include.lowest = TRUE)": None,
    "y ~ cut(k, c(1, 2, 10), right = FALSE, include.lowest = TRUE)": None,
    "y ~ cut(x, seq(0, 10, 2.5)) + cut(z, c(-Inf, seq(0.1, 0.7, by = 0.2), 9:10))": None,
    "y ~ cut(x, seq(0, 10, length.out = 4)) + I(k %in% seq_len(2))": None,
    "y ~ cut(x, (0:5) * 2) + cut(x, 10^(-1:1), labels = FALSE) + I(k %in% rep(2, 2))": None,
    "y ~ bs(x, knots = sqrt(c(4, 25)), Boundary.knots = rev(-c(-10, 0)))": None,
    "y ~ scale(x, center = 40, scale = 10) + scale(z, FALSE, 2) + scale(k, 1, FALSE)": None,
    "y ~ I(ifelse(b, NA, region) %in% 'west') + I(ifelse(b, NA, k) %in% c(NA, 2))": None,
    "y ~ I(day %in% as.Date(c('2020-01-01', '2020-01-04')))": None,
    "y ~ day + time + I(day > '2020-02-01') + I(day - as.Date('2020-01-01') > 20)": None,
}


def random_terms(rng, depth):
    if depth == 0 or rng.random() < 0.15:
        return rng.choice(["x", "z", "g", "h", "b", "region"])
    operator = rng.choice(["+", "+", "+", "*", "*", ":", "/", "%in%", "^"])
    left, right = random_terms(rng, depth - 1), random_terms(rng, depth - 1)
    if operator == "^":
        return f"(({left} + {right})^{rng.choice([2, 3])})"
    return rng.choice(["({} {} {})", "{} {} {}"]).format(left, operator, right)


RNG = random.Random(1)
RANDOM = [
    f"y ~ {random_terms(RNG, 3)}{RNG.choice(['', '', ' - 1', ' - g', ' - x:h + 0 + z'])}"
    for _ in range(120)
]


@pytest.fixture(scope="module")
def data():
    frame = survey(40)
    frame["time"] = pd.date_range("2020-01-01", periods=len(frame), freq="37h", tz="UTC")
    frame["day"] = frame["time"].dt.date.astype("date32[pyarrow]")
    return frame


@pytest.fixture(scope="module")
def from_r(data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("r")
    formulas = [*FORMULAS, *RANDOM]
    data.to_csv(folder / "data.csv", index=False)
    (folder / "formulas.txt").write_text("\n".join(formulas) + "\n")
    (folder / "oracle.R").write_text(SCRIPT)
    subprocess.run(["Rscript", "oracle.R"], cwd=folder, check=True)
    answers = {}
    for i, formula in enumerate(formulas, 1):
        deparsed, *names = (folder / f"{i}.txt").read_text().splitlines()
        values = np.fromfile(folder / f"{i}.bin").reshape(-1, len(data)).T
        answers[formula] = deparsed, names, values
    return answers


def assert_as_in_r(result, names, values):
    intercept = result.schema.intercept
    assert ["(Intercept)"] * intercept + list(result.schema.r_names) == names
    expected = np.delete(values, [1] * intercept, axis=1)
    np.testing.assert_allclose(matrix(result, response=True), expected, rtol=1e-12, atol=1e-12)


@pytest.mark.parametrize("formula", FORMULAS)
def test_both_dialects_match_model_matrix(formula, data, from_r):
    deparsed, names, values = from_r[formula]
    for result in (
        realized(deparsed, data, r_dialect=True),
        realized(FORMULAS[formula] or formula, data),
    ):
        assert_as_in_r(result, names, values)
        reloaded = Encoder.from_json(json.loads(json.dumps(result.encoder.to_json())))
        np.testing.assert_array_equal(reloaded.encode(data, range(reloaded.p)), matrix(result))


def test_random_formulas_match_model_matrix(data, from_r):
    for formula in RANDOM:
        deparsed, names, values = from_r[formula]
        print(deparsed)
        assert_as_in_r(realized(deparsed, data, r_dialect=True), names, values)
