"""What needs an R process of its own: no Python, a wrong Python, an interrupt, a first install."""

import re
import signal
import subprocess
import sys
import tomllib
import venv
from pathlib import Path

import privlm
import pytest

ROOT = Path(__file__).parents[2]
DATA = """
set.seed(1)
d <- data.frame(a = rnorm(3000), g = c("u", "v")); d$y <- d$a + rnorm(3000)
"""
REFUSAL = """
refusal <- function(code, class) {
  error <- tryCatch(code, error = identity)
  stopifnot(inherits(error, class))
  writeLines(conditionMessage(error))
}
"""
NO_CORE = DATA + REFUSAL + "refusal(privlm(y ~ a, d, 1), 'privlm_setup_error')\n"


def test_the_three_version_numbers_agree():
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    in_r = re.findall(r"^Version: (.*)", (ROOT / "rpkg/DESCRIPTION").read_text(), re.MULTILINE)
    assert [declared] == [privlm.__version__] == in_r


@pytest.fixture(scope="module")
def first_session(tmp_path_factory, rscript):
    folder = tmp_path_factory.mktemp("sessions")
    code = """
        d$g <- factor(d$g)  # A budget allows no seed, and noise could pool a level of text.
        in_memory <- privlm_budget(4, 1e-6)
        on_disk <- privlm_budget(4, 1e-6, "study.ledger")
        fit <- privlm(y ~ a + g, d, 2, budget = on_disk)
        results <- list(fit, privlm_estimate(y ~ ., d, 2), privlm_select(y ~ ., d, 2))
        printed <- capture.output(results, lapply(results, summary), confint(fit))
        predicted <- predict(fit, d[1:2, ])
        forked <- parallel::mccollect(parallel::mcparallel(
          tryCatch(privlm(y ~ a, d, 1, budget = in_memory), error = conditionMessage)
        ))
        stopifnot(grepl("forked process", forked[[1]]))
        save.image("session.RData")
    """
    rscript(DATA + code, folder)
    return folder


def test_a_saved_result_needs_no_python(first_session, rscript):
    code = """
        load("session.RData")
        again <- capture.output(results, lapply(results, summary), confint(fit))
        stopifnot(identical(again, printed))
        pdf(NULL)
        for (result in results) print(list(plot(result), tidy(result), glance(result)))
        lmtest::coeftest(fit)
        print(list(anova(fit), car::Anova(fit), lmtest::waldtest(fit, "g"), xtable::xtable(fit)))
        multcomp::glht(fit, multcomp::mcp(g = "Tukey"))
        stopifnot(!"reticulate" %in% loadedNamespaces())
        refusal(predict(fit, d), "privlm_setup_error")
        stopifnot(!privlm_available())
    """
    done = rscript(REFUSAL + code, first_session, RETICULATE_PYTHON=first_session / "absent")
    assert "which does not exist" in done.stdout


def test_a_new_session_predicts_and_shares_only_a_budget_with_a_path(first_session, rscript):
    code = """
        load("session.RData")
        stopifnot(identical(predict(fit, d[1:2, ]), predicted))
        stopifnot(!anyNA(summary(emmeans::emmeans(fit, "g"))$emmean))
        update(fit)
        stopifnot(nrow(summary(on_disk)$calls) == 2)
        refusal(privlm(y ~ a, d, 1, budget = in_memory), "privlm_input_error")
    """
    assert "Create it with a path" in rscript(REFUSAL + code, first_session).stdout


def test_a_missing_or_mismatched_core_names_the_cure(tmp_path, rscript):
    venv.create(tmp_path / "bare", symlinks=True)
    (packages,) = tmp_path.glob("bare/lib/*/site-packages")
    code = f"""
        dir.create("{packages}/privlm")
        writeLines("__version__ = '0.0.1'", "{packages}/privlm/__init__.py")
        invisible(file.create("{packages}/privlm/_bridge.py"))
        invisible(file.create("{packages}/pip.py"))
        refusal(privlm(y ~ a, d, 1), "privlm_setup_error")
        unlink("{packages}/pip.py")
        refusal(privlm_install(), "privlm_setup_error")
    """
    variables = {"RETICULATE_PYTHON": tmp_path / "bare/bin/python", "PYTHONPATH": None}
    done = rscript(NO_CORE + code, tmp_path, **variables)
    lacking, mismatched, refused = done.stdout.splitlines()
    assert re.search(r"lacks privlm's core.*no pip.*with RETICULATE_PYTHON unset", lacking)
    assert "has version 0.0.1 of its core. Run privlm_install()" in mismatched
    assert re.search(r"Cannot install.*no pip.*ensurepip", refused)


@pytest.mark.parametrize("python", [None, "managed"])
def test_the_python_of_reticulates_other_variable_is_used(python, tmp_path, rscript):
    code = """
        stopifnot(privlm_available())
        cat(Sys.getenv("RETICULATE_PYTHON", "None"))
    """
    variables = {"RETICULATE_PYTHON": python, "RETICULATE_PYTHON_ENV": sys.prefix}
    assert rscript(code, tmp_path, R_USER_DATA_DIR=tmp_path, **variables).stdout == str(python)


def test_the_installed_package_alone_sets_up_its_core(tmp_path, rscript):
    """The one test that needs the package index."""
    code = f"""
        privlm_install("{sys.executable}")
        stamp <- privlm:::stamp_file()
        current <- readLines(stamp)
        writeLines(current[-1], stamp)
        refusal(privlm(y ~ a, d, 1), "privlm_setup_error")
        writeLines(current, stamp)
        d$day <- Sys.Date() + 1:30
        print(names(coef(privlm(y ~ ., d, 1000, seed = 1))))
        writeLines(reticulate::import("privlm")$`__file__`)
    """
    variables = {"RETICULATE_PYTHON": "managed", "R_USER_DATA_DIR": tmp_path, "PIP_COMPILE": "no"}
    done = rscript(NO_CORE + code, tmp_path, PYTHONPATH=None, **variables)
    missing, stale, terms, source = done.stdout.splitlines()
    assert "Run privlm_install(), once" in missing
    assert "another build" in stale
    assert terms.split()[1:] == ['"(Intercept)"', '"a"', '"gv"', '"day"']
    assert Path(source).is_relative_to(tmp_path)


def test_a_long_analysis_shows_progress_and_can_be_interrupted(tmp_path, r_environment):
    code = """
        library(privlm)
        budget <- privlm_budget(4, 1e-6)
        # Each release waits, so that the analysis is long on any machine.
        reticulate::py_run_string(paste(
          "import os, time, privlm._privacy.ledger as ledger",
          "add = ledger.Ledger.add",
          "pause = lambda: (os.write(2, b'paused' + bytes([10])), time.sleep(0.5))",
          "ledger.Ledger.add = lambda *arguments: (pause(), add(*arguments))[1]",
          sep = "\\n"
        ))
        options(privlm.progress = TRUE)
        outcome <- tryCatch(privlm(y ~ a, d, 1, budget = budget), interrupt = function(i) "stopped")
        reticulate::py_run_string("ledger.Ledger.add = add")
        cat(outcome, nrow(summary(budget)$calls), class(privlm(y ~ a, d, 1))[[1]])
    """
    (tmp_path / "script.R").write_text(DATA + code)
    with subprocess.Popen(
        ["Rscript", "script.R"],
        cwd=tmp_path,
        env=r_environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A shell starts background jobs with interrupts ignored, and children inherit that.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            assert any(re.match(r"privlm fit \[[#-]+\] +\d+%", line) for line in process.stderr)
            assert any("paused" in line for line in process.stderr)
            process.send_signal(signal.SIGINT)
            output, errors = process.communicate(timeout=120)
        finally:
            process.kill()
    assert output == "stopped 1 privlm", errors
