"""Figures printed in Cai, Li, Xia and Zhang (2026), from 100 runs each."""

from .harness import Line

CORRELATIONS = {1: (0, 0.2, 0.4, 0.6), 2: (0.05, 0.1, 0.15, 0.2)}
# Table -> method -> average coverages, then average lengths.
_TABLES = {
    1: {
        "debiased Lasso": ((0.950, 0.954, 0.959, 0.966), (0.087, 0.089, 0.098, 0.117)),
        "naive": ((0.823, 0.829, 0.845, 0.896), (0.087, 0.089, 0.097, 0.112)),
        "corrected": ((0.951, 0.951, 0.949, 0.964), (0.126, 0.127, 0.133, 0.145)),
    },
    2: {
        "debiased Lasso": ((0.958, 0.960, 0.960, 0.961), (0.089, 0.091, 0.093, 0.096)),
        "naive": ((0.843, 0.826, 0.824, 0.820), (0.096, 0.088, 0.096, 0.089)),
        "corrected": ((0.949, 0.950, 0.939, 0.945), (0.132, 0.127, 0.132, 0.127)),
    },
}


def interval_table(number: int) -> list[Line]:
    """The paper averages over coefficients, nearly all of which are null, so they go there."""
    return [
        {
            "ρ": f"{rho:g}",
            "method": f"*published, {method}*",
            "coverage, null": f"{coverages[at]:.3f}",
            "length, null": f"{lengths[at]:.3f}",
        }
        for method, (coverages, lengths) in _TABLES[number].items()
        for at, rho in enumerate(CORRELATIONS[number])
    ]


def parkinsons_selection() -> list[Line]:
    """The counts of ticks in the paper's table of selected features, from one run."""
    counts = {"private": 8, "data splitting": 11, "knockoffs": 9}
    return [
        {"q": "0.1", "method": f"*published, {method}*", "real columns": str(count)}
        for method, count in counts.items()
    ]
