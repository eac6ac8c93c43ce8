"""Any text, in either dialect, is a model or an InputError, and promptly."""

import random
import re
import time

import pytest
from design.frames import matrix, realize_all, survey
from privlm import InputError
from privlm._design import Encoder, design_from_formula
from privlm._design.encoding.factors import describe_condition

DATA = survey(12)
SEEDS = [
    "log(y) ~ . - x + g:h + (x + z + b)^2 - 1",
    "y ~ g/x + z %in% h + offset(log(x)) + 0",
    "y ~ x * g | region + h:k",
    "y ~ cut(x, c(-Inf, seq(1, 9, by = 2), 10^(1:2)), labels = FALSE, right = TRUE)",
    "y ~ C(k, Treatment(2), levels=range(1, 11)) + relevel(factor(region), ref = 'west')",
    "y ~ bs(x, knots=np.linspace(2, 8, 3), lower_bound=0, upper_bound=10):h",
    "y ~ ns(x, knots = rep(3, 2), Boundary.knots = rev(c(9, 1))) + poly(z, 2, raw = TRUE)",
    "{y - z} ~ scale(x, center = 4, scale = 2) + I(region not in ['west', NA]) + Q('Jitter(%)')",
    "y ~ ifelse(x > 3 & !b | o >= 'c', 'a', region) + interaction(g, k) + ordered(k, 1:10)",
    "y ~ I(as.Date(k) %in% as.Date(c('1970-01-02'))) + round(`Jitter:RAP`, 1) + pmin(x, 2 * pi)",
]
PIECE = re.compile(r"[\w.]+|%in%|[<>=!]=|'[^']*'|`[^`]*`|\S")
ODD = [
    *("1e308", "1e999", "-1e308", "5e-324", "0", "1L", "0.5", "1e18", "9" * 400, "NULL", "None"),
    *("'\\u{d800}'", "\ud800", "\0", "٣", "²", "\n", "\\", "''", "``", "c()", "[]", "()", "x=x"),
    *"$@%#;?'\"`{}~|",
]
PIECES = [*sorted({piece for seed in SEEDS for piece in PIECE.findall(seed)}), *ODD]


def mutated(rng, seed):
    pieces = PIECE.findall(seed)
    for _ in range(rng.choice([1, 1, 1, 2, 4])):
        at, new = rng.randrange(len(pieces)), rng.choice(PIECES)
        # Mostly a name for a name and a symbol for a symbol, which reaches past the parser.
        while rng.random() < 0.9 and (len(new) > 1 or new.isalnum()) != pieces[at][-1].isalnum():
            new = rng.choice(PIECES)
        pieces[at : at + rng.choice([1, 1, 1, 0, 2])] = [new] * rng.choice([1, 1, 1, 1, 0])
    return " ".join(pieces)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("r_dialect", [False, True])
def test_any_text_is_a_model_or_an_input_error(r_dialect):
    rng, models = random.Random(r_dialect), 0
    for _ in range(1500):
        text, start = mutated(rng, rng.choice(SEEDS)), time.process_time()
        try:
            design = design_from_formula(text, DATA, r_dialect=r_dialect)
        except InputError:
            continue
        else:
            result = realize_all(design)
            saved = Encoder.from_json(result.encoder.to_json())
            # The rows also hold the dummies of absorbed factors.
            assert saved.p == len(result.schema.names) <= matrix(result).shape[1], text
            models += 1
        finally:
            assert time.process_time() - start < 5, text
    assert models > 50


@pytest.mark.parametrize("r_dialect", [False, True])
def test_any_text_is_a_condition_or_an_input_error(r_dialect):
    types = realize_all(design_from_formula("y ~ .", DATA)).encoder.types
    rng, conditions = random.Random(r_dialect), 0
    for _ in range(500):
        text = mutated(rng, "x >= 3 & (g %in% c('t', NA) | !is.na(z)) & region != 'west'")
        try:
            conditions += describe_condition(text, types, r_dialect).kind == "logical"
        except InputError:
            continue
    assert conditions > 10
