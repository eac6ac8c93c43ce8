"""One R process runs every case. Python repeats each through its own public interface."""

import warnings

import numpy as np
import pandas as pd
import privlm
import pytest
from numpy.testing import assert_allclose

DATA = """
set.seed(1)
n <- 6000
d <- data.frame(
  a = rnorm(n), `Jitter(%)` = exp(rnorm(n, sd = 0.3)), count = sample(0:9, n, TRUE),
  flag = runif(n) > 0.5, group = factor(sample(c("w", "u", "v"), n, TRUE), c("w", "u", "v")),
  rank = ordered(sample(c("lo", "mid", "hi"), n, TRUE), c("lo", "mid", "hi")),
  place = sample(c("north", "s\\u00fcd", "west"), n, TRUE),
  day = as.Date("2020-01-01") + sample(0:300, n, TRUE), check.names = FALSE
)
d$y <- 1 + d$a * (1 + (d$group == "v")) + d$flag + 0.1 * d$count + rnorm(n)
for (name in names(d)) d[[name]][sample(n, 30)] <- NA
x <- cbind(a = d$a * d$flag, count = d$count, jitter = d$`Jitter(%)`)
"""
FORMULA = "y ~ a * group + log(`Jitter(%)`) + count:flag + rank + place + day"
R_FUNCTIONS = {"fit": "privlm", "estimate": "privlm_estimate", "select": "privlm_select"}
R_DATA = {
    "formula": f"{FORMULA}, d",
    "dense": "x = x, y = d$y",
    "sparse": "x = Matrix::Matrix(x, sparse = TRUE), y = d$y",
}

# The analysis, the form of the data, R's options, and Python's for the model and for the call.
CASES = {
    **{
        f"{analysis} {method}": (
            analysis,
            "formula",
            f'method = "{method}"',
            {},
            {"method": method},
        )
        for analysis in R_FUNCTIONS
        for method in ("tight", "paper")
    },
    "all terms by the paper": (
        "fit",
        "formula",
        'terms = "all", method = privlm_paper(K = 1, T = 3, R = 6, shares = 4:1 / 10)',
        {},
        {"terms": "all", "method": privlm.Paper(K=1, T=3, R=6, shares=(0.4, 0.3, 0.2, 0.1))},
    ),
    "named terms": ("fit", "formula", 'terms = list("group", 1)', {}, {"terms": ["group", 0]}),
    "selected terms": ("fit", "formula", 'terms = "select"', {}, {"terms": "select"}),
    "declared": (
        "fit",
        "formula",
        'delta = 1e-7, bounds = list(a = c(-4, 4)), levels = list(place = c("west", "north"))',
        {"bounds": {"a": (-4, 4)}, "levels": {"place": ["west", "north"]}},
        {"delta": 1e-7},
    ),
    "mirror": (
        "select",
        "formula",
        'fdr = 0.3, rule = "mirror", f = "min"',
        {},
        {"fdr": 0.3, "rule": "mirror", "f": "min"},
    ),
    "dense": (
        "estimate",
        "dense",
        "sparsity = 2, intercept = FALSE, standardized = TRUE",
        {"intercept": False, "standardized": True},
        {"sparsity": 2},
    ),
    "sparse": ("fit", "sparse", 'terms = "all"', {}, {"terms": "all"}),
}

LM_FORMULAS = [
    "y ~ .",
    "y ~ . - day - place",
    FORMULA,
    "y ~ 0 + group + a:group",
    "y ~ flag:a + count + I(a^2) - 1",
    "y ~ (a + flag + rank)^2",
    "I(y / 2) ~ group/a + poly(count, 2, raw = TRUE)",
    'y ~ relevel(group, ref = "v") + factor(count) + I(day > "2020-06-01")',
    "y ~ 1",
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("parity")


@pytest.fixture(scope="module")
def frame(r):
    """The data as a pandas user would hold them, copied from R cell by cell."""
    r(DATA)

    def column(name, cast, dtype):
        missing = r(f"is.na(d$`{name}`)")
        cells = r(f"as.vector(d$`{name}`)")
        pairs = zip(cells, missing, strict=True)
        return pd.Series([None if absent else cast(cell) for cell, absent in pairs], dtype=dtype)

    return pd.DataFrame(
        {
            "a": column("a", float, float),
            "Jitter(%)": column("Jitter(%)", float, float),
            "count": column("count", int, "Int64"),
            "flag": column("flag", bool, "boolean"),
            "group": column("group", str, pd.CategoricalDtype(["w", "u", "v"])),
            "rank": column("rank", str, pd.CategoricalDtype(["lo", "mid", "hi"], ordered=True)),
            "place": column("place", str, "string"),
            "day": column("day", lambda days: np.datetime64(int(days), "D").item(), object).astype(
                "date32[pyarrow]"
            ),
            "y": column("y", float, float),
        }
    )


@pytest.fixture(scope="module")
def in_python(frame, folder):
    y = frame["y"].to_numpy()
    x = pd.DataFrame(
        {"a": frame["a"] * frame["flag"], "count": frame["count"], "jitter": frame["Jitter(%)"]}
    ).astype(float)
    stored = {"dense": x, "sparse": x.astype(pd.SparseDtype(float, 0.0))}
    results = {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", privlm.PrivlmWarning)
        for name, (analysis, form, _, for_model, for_call) in CASES.items():
            if form == "formula":
                model = privlm.LinearModel.from_formula(FORMULA, frame, **for_model)
            else:
                model = privlm.LinearModel(y, stored[form], **for_model)
            results[name] = getattr(model, analysis)(epsilon=8, seed=7, **for_call)
            results[name].save(folder / f"{name} python.json")
    budget = privlm.Budget(4, 1e-6, folder / "study.ledger")
    privlm.LinearModel.from_formula("y ~ a", frame).fit(epsilon=1, budget=budget)
    return results


@pytest.fixture(scope="module")
def in_r(in_python, folder, rscript, r):
    """Evaluates R code among the objects that the R process saved."""
    lines = [DATA, "results <- list()"]
    for name, (analysis, form, options, _, _) in CASES.items():
        call = f"{R_FUNCTIONS[analysis]}({R_DATA[form]}, epsilon = 8, seed = 7, {options})"
        lines.append(f'results[["{name}"]] <- suppressWarnings({call})')
    lines.append(f"""
        nearly_exact <- lapply(c({", ".join(LM_FORMULAS)}), function(formula) {{
          coef(privlm(formula, d, epsilon = 1000, terms = "all", seed = 1))
        }})
        shown <- function(result) capture.output(print(summary(result)))
        printed <- lapply(results, shown)
        loaded <- list()
        for (name in names(results)) {{
          privlm_save(results[[name]], paste(name, "r.json"))
          loaded[[name]] <- privlm_load(paste(name, "python.json"))
        }}
        printed_loaded <- lapply(loaded, shown)
        fit <- results[["fit tight"]]
        intervals <- confint(fit, level = 0.9)
        predicted <- predict(fit, d[1:300, ], interval = "prediction")
        predicted_loaded <- predict(loaded[["fit tight"]], d[1:300, ])
        budget <- privlm_budget(4, 1e-6, "study.ledger")
        privlm_select(y ~ a + count, d, epsilon = 2, budget = budget)
        remaining <- summary(budget)$remaining_epsilon
        plan <- privlm_plan(8000, 20, 1, terms = 3, standardized = TRUE, precision = 0.05)
        printed_plan <- capture.output(plan)
        saveRDS(mget(ls()), "saved.rds")
    """)
    rscript("\n".join(lines), folder)
    saved = r["readRDS"](str(folder / "saved.rds"))
    evaluate = r("function(code, saved) eval(str2lang(code), saved)")
    return lambda code: evaluate(code, saved)


def assert_same(from_r, expected):
    assert_allclose(np.asarray(from_r), np.asarray(expected, dtype=float), rtol=1e-10, atol=0)


def after_the_call(lines):
    lines = list(lines)
    assert lines[:2] == ["", "Call:"]
    return "\n".join(lines[lines.index("", 1) + 1 :]).rstrip("\n")


@pytest.mark.parametrize("name", CASES)
def test_one_seed_gives_the_same_numbers(name, in_r, in_python):
    result, ours = in_python[name], f'results[["{name}"]]'
    analysis = CASES[name][0]
    assert_same(in_r(f"{ours}$privacy$releases$rho"), result.privacy.table["rho"])
    if analysis == "select":
        assert len(result.candidates) > 0
        for column in ("estimate", "statistic", "selected"):
            assert_same(in_r(f"{ours}$candidates${column}"), result.candidates[column])
        assert_same(in_r(f"{ours}$cutoff"), [result.cutoff])
        return
    assert len(result.params) > 0
    assert_same(in_r(f"{ours}$coefficients"), result.params)
    if analysis == "fit":
        assert_same(in_r(f"{ours}$vcov"), result.cov_params())
        assert_same(in_r(f"{ours}$p.value"), result.pvalues)
    else:
        assert_same(in_r(f"{ours}$bic.path$bic"), result.bic_path["bic"])


@pytest.mark.parametrize("name", CASES)
def test_r_prints_what_python_prints_but_for_the_call(name, in_r, in_python):
    expected = after_the_call(["", *str(in_python[name].summary(style="lm")).splitlines()])
    assert after_the_call(in_r(f'printed[["{name}"]]')) == expected
    assert after_the_call(in_r(f'printed_loaded[["{name}"]]')) == expected


@pytest.mark.parametrize("name", CASES)
def test_python_reads_what_r_saved(name, in_r, in_python, folder):
    loaded = privlm.load(folder / f"{name} r.json")
    assert loaded.summary(style="lm").body == in_python[name].summary(style="lm").body


def test_intervals_and_predictions_agree_in_both_languages(in_r, in_python, frame, folder):
    fit, new = in_python["fit tight"], frame.head(300)
    expected = fit.predict(new)
    assert 0 < expected.isna().sum() < 50
    assert_same(in_r("intervals"), fit.conf_int(0.1))
    table = fit.get_prediction(new).summary_frame()
    assert_same(in_r("predicted"), table[["mean", "obs_ci_lower", "obs_ci_upper"]])
    assert_same(in_r("predicted_loaded"), expected)
    with_times = new.assign(day=pd.to_datetime(new["day"]))
    assert_same(privlm.load(folder / "fit tight r.json").predict(with_times), expected)


def test_both_languages_charge_one_ledger(in_r, folder):
    budget = privlm.Budget(4, 1e-6, folder / "study.ledger")
    assert list(budget.table["analysis"]) == ["fit", "select"]
    assert_same(in_r("remaining"), [budget.remaining_epsilon])


def test_both_languages_make_one_plan(in_r):
    plan = privlm.plan(8000, 20, 1, terms=3, standardized=True, precision=0.05)
    for name in ("inflation", "detectable_effect", "epsilon_needed", "n_needed"):
        assert_same(in_r(f"plan${name}"), [getattr(plan, name)])
    assert "\n".join(in_r("printed_plan")) == repr(plan)


@pytest.mark.parametrize("formula", LM_FORMULAS)
def test_a_large_epsilon_gives_the_terms_and_coefficients_of_lm(formula, in_r, r):
    private = in_r(f"nearly_exact[[{LM_FORMULAS.index(formula) + 1}]]")
    # lm drops a row for a gap even in a subtracted column, which privlm never reads.
    rows = "within(d, day <- place <- 0)" if "- day - place" in formula else "d"
    table = r(f"coef(summary(lm({formula}, {rows})))")
    assert list(private.names) == list(table.rownames)
    estimate, error = np.asarray(table).T[:2]
    assert np.max(np.abs(np.asarray(private) - estimate) / error) < 0.2
