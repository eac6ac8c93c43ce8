"""reticulate crashes inside rpy2, so the package runs under Rscript and rpy2 reads its files."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[2] / "rpkg"
_SET_BY_RPY2 = ("LD_LIBRARY_PATH", "PYTHON_SESSION_INITIALIZED", "R_SESSION_INITIALIZED")


def _run(command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=600, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


@pytest.fixture(scope="session")
def r_environment(tmp_path_factory):
    """Variables under which R finds the package, installed from a tarball, and this Python."""
    if shutil.which("R") is None:
        pytest.fail("These tests need R. Run scripts/test, which installs it.")
    library = tmp_path_factory.mktemp("r-library")
    _run(["R", "CMD", "build", "--no-build-vignettes", PACKAGE], cwd=library)
    (tarball,) = library.glob("privlm_*.tar.gz")
    _run(["R", "CMD", "INSTALL", "--no-docs", "--no-byte-compile", "-l", library, tarball])
    libraries = os.pathsep.join(filter(None, [str(library), os.environ.get("R_LIBS")]))
    return os.environ | {"R_LIBS": libraries, "RETICULATE_PYTHON": sys.executable}


@pytest.fixture(scope="session")
def rscript(r_environment):
    """Runs R code in a folder, with the package attached. A variable given as None is unset."""

    def run(code, folder, **variables):
        script = folder / "script.R"
        script.write_text(f"library(privlm)\n{code}\n", encoding="utf-8")
        merged = r_environment | variables
        environment = {key: str(value) for key, value in merged.items() if value is not None}
        return _run(["Rscript", script], cwd=folder, env=environment)

    return run


@pytest.fixture(scope="session")
def r():
    # rpy2 sets these, and they would mislead the R and Python processes of later tests.
    before = {name: os.environ.get(name) for name in _SET_BY_RPY2}
    from rpy2 import robjects

    for name, value in before.items():
        os.environ.pop(name, None)
        if value is not None:
            os.environ[name] = value
    return robjects.r
