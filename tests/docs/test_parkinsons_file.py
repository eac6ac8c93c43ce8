"""The Parkinson's vignette's reader, which CI's run on the stand-in skips."""

import re
from pathlib import Path

import pandas as pd
import pytest

VIGNETTES = Path(__file__).parents[2] / "vignettes"
GOOD = ("commas", "tabs", "windows", "utf-16", "decimal-commas", "titled", "upper-case")
BAD = {
    "no-header": "no line of column names",
    "no-age": "one column named age",
    "cut-short": "match its header",
    "two-marks": "plain numbers",
}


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
    rows.to_csv(tmp_path / "utf-16", index=False, sep="\t", encoding="utf-16")
    rows.to_csv(tmp_path / "decimal-commas", index=False, sep=";", decimal=",")
    (tmp_path / "titled").write_text("Voice, by visit\n\n" + rows.to_csv(index=False))
    rows.rename(columns=str.upper).to_csv(tmp_path / "upper-case", index=False)
    rows.to_csv(tmp_path / "no-header", index=False, header=False)
    rows.drop(columns="age").to_csv(tmp_path / "no-age", index=False)
    (tmp_path / "cut-short").write_text(rows.to_csv(index=False)[:-60])
    rows.assign(age="1.234,5").to_csv(tmp_path / "two-marks", index=False, sep=";")
    return rows


def test_python_reads_a_spreadsheets_copy_or_names_the_cause(vignette, rows, tmp_path):
    for name in GOOD:
        pd.testing.assert_frame_equal(vignette["read_recordings"](tmp_path / name), rows)
    for name, cause in BAD.items():
        with pytest.raises(ValueError, match=cause):
            vignette["read_recordings"](tmp_path / name)


def test_r_reads_a_spreadsheets_copy_or_names_the_cause(rows, tmp_path, rscript):
    source = (VIGNETTES / "r/parkinsons.Rmd").read_text(encoding="utf-8")
    code = re.search(r"^```\{r\}\n(.*?)^```", source, re.MULTILINE | re.DOTALL)[1]
    code += f'for (name in c{GOOD}) write.csv(read_recordings(name), paste0(name, ".read"))\n'
    for name, cause in BAD.items():
        code += f"stopifnot(grepl({cause!r}, try(read_recordings({name!r}))))\n"
    rscript(code, tmp_path)
    for name in GOOD:
        read = pd.read_csv(tmp_path / f"{name}.read", index_col=0).reset_index(drop=True)
        pd.testing.assert_frame_equal(read.astype(float), rows)
