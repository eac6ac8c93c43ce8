"""The fourth vignette's reader. CI runs that vignette on its stand-in, which skips the reader."""

import re
from pathlib import Path

import pandas as pd
import pytest

VIGNETTES = Path(__file__).parents[2] / "vignettes"
GOOD = ("commas", "tabs", "windows")
BAD = ("semicolons", "decimal-commas", "no-header")


@pytest.fixture
def vignette(monkeypatch):
    """The names that the first cell of code defines."""
    monkeypatch.delenv("PARKINSONS_FILE", raising=False)
    source = (VIGNETTES / "python/parkinsons.py").read_text(encoding="utf-8")
    names = {}
    exec(source.split("# %%")[2], names)
    return names


@pytest.fixture
def rows(vignette, tmp_path):
    rows = vignette["data"].head(5).astype(float)
    rows.to_csv(tmp_path / "commas", index=False)
    rows.to_csv(tmp_path / "tabs", index=False, sep="\t")
    rows.to_csv(tmp_path / "windows", index=False, encoding="utf-8-sig", lineterminator="\r\n")
    rows.to_csv(tmp_path / "semicolons", index=False, sep=";")
    rows.to_csv(tmp_path / "decimal-commas", index=False, sep="\t", decimal=",")
    rows.to_csv(tmp_path / "no-header", index=False, header=False)
    return rows


def test_python_reads_either_separator_and_refuses_the_rest(vignette, rows, tmp_path):
    for name in GOOD:
        pd.testing.assert_frame_equal(vignette["read_recordings"](tmp_path / name), rows)
    for name in BAD:
        with pytest.raises(ValueError, match="commas or tabs"):
            vignette["read_recordings"](tmp_path / name)


def test_r_reads_either_separator_and_refuses_the_rest(rows, tmp_path, rscript):
    source = (VIGNETTES / "r/parkinsons.Rmd").read_text(encoding="utf-8")
    code = re.search(r"^```\{r\}\n(.*?)^```", source, re.MULTILINE | re.DOTALL)[1]
    code += f"""
        for (name in c{GOOD}) write.csv(read_recordings(name), paste0(name, ".read"))
        for (name in c{BAD}) stopifnot(grepl("commas or tabs", try(read_recordings(name))))
    """
    rscript(code, tmp_path)
    for name in GOOD:
        read = pd.read_csv(tmp_path / f"{name}.read", index_col=0).reset_index(drop=True)
        pd.testing.assert_frame_equal(read.astype(float), rows)
