import csv
import io
import re

import privlm
import pytest
from results import examples
from results.test_summaries import HOSTILE

pytestmark = pytest.mark.filterwarnings("error")


def rows(table):
    return list(csv.reader(io.StringIO(table.as_csv())))


def test_terms_line_up_and_the_foot_has_each_guarantee():
    short = examples.fit((2.0,), (1.0,), (0.0,), columns=(1,), unit="id", absorbed=("firm",))
    found = rows(privlm.table({"Long": examples.fit(), "Short": short}))
    at = found.index(["Jitter(%)", "0.0300", "2.00*"])
    assert found[at + 1] == ["", "(0.0332)", "(1.00)"]
    for row in (
        ["", "Long", "Short"],
        ["region[T.south]", "not identified", ""],
        ["Absorbed", "", "firm"],
        ["Rows", "5000", ""],
        ["Units", "", "5000"],
        ["Epsilon", "1", "1"],
        ["Unit of privacy", "one row", "one id"],
    ):
        assert row in found


def test_only_a_glm_is_exponentiated():
    fits = [examples.fit((0, 1, 0, 0), family=family) for family in ("poisson", "gaussian")]
    found = rows(privlm.table(fits, exponentiate=True, stars=False))
    at = found.index(["age", "2.72", "1.00"])
    assert found[at + 1] == ["", "[0.787, 9.39]", "[-0.240, 2.24]"]
    assert ["Scale", "rate ratio", "coefficient"] in found


def test_users_text_stays_text():
    fit = examples.fit(names=HOSTILE, response=HOSTILE[1], unit=HOSTILE[1], seeded=True)
    table = privlm.table(dict.fromkeys(HOSTILE, fit))
    assert str(table).replace("\n", "").isprintable()
    assert "<script" not in table.as_html()
    assert not re.search(r"\\input|\n\[|(?<!\\)[_%#]", table.as_latex())
    assert "not for release" in table.as_latex()


@pytest.mark.parametrize("name", [name for name in examples.AWKWARD if "fit" in name])
def test_awkward_fits_are_tabled(name):
    fits = [examples.AWKWARD[name](), examples.fit(family="poisson")]
    for table in (privlm.table(fits), privlm.table(fits, exponentiate=True)):
        assert not re.search(r"\bnan\b|\binf\b|\de[-+]", table.as_latex())


@pytest.mark.parametrize("fits", [[], [examples.estimate()], "fit", None])
def test_only_fits_are_taken(fits):
    with pytest.raises(privlm.InputError, match="needs standard errors"):
        privlm.table(fits)


def test_latex_spells_out_the_symbols_that_would_stop_pdflatex():
    latex = privlm.table({"Age ≥ 65, TNF-α": examples.fit()}).as_latex()
    assert r"Age \ensuremath{\geq} 65, TNF-\ensuremath{\alpha}" in latex
