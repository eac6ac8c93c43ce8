"""Names, numbers and strings as R and Python write them."""

import json
import re
from collections.abc import Container, Sequence

_SYNTACTIC = re.compile(r"(?:[^\W\d_]|\.(?!\d))[\w.]*")
_R_RESERVED = re.compile(
    r"if|else|repeat|while|function|for|in|next|break|TRUE|FALSE|NULL|Inf|NaN"
    r"|NA(?:_(?:integer|real|character|complex)_)?"
)


def r_name(name: str) -> str:
    if _SYNTACTIC.fullmatch(name) and not _R_RESERVED.fullmatch(name):
        return name
    return "`" + r_string(name)[1:-1].replace('\\"', '"').replace("`", "\\`") + "`"


def r_string(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def r_number(number: float) -> str:
    """Up to 15 significant digits, in scientific notation only where that is shorter."""
    if number in (float("inf"), float("-inf")):
        return "Inf" if number > 0 else "-Inf"
    mantissa, exponent = f"{number:.14e}".split("e")
    mantissa = mantissa.rstrip("0").rstrip(".")
    decimals = len(mantissa.partition(".")[2]) - int(exponent)
    fixed, scientific = f"{number:.{max(decimals, 0)}f}", f"{mantissa}e{exponent}"
    return fixed if len(fixed) <= len(scientific) else scientific


def distinct_names(
    names: Sequence[str], intercept: bool, yielding: Container[int] = ()
) -> tuple[str, ...]:
    """Number repeats, as in `a.1`. Positions in `yielding` give way to all the others."""
    taken = {"Intercept"} if intercept else set()
    given = set(names)
    if len(given) == len(names) and not taken & given:
        return tuple(names)
    distinct = list(names)
    reserved = {name for j, name in enumerate(names) if j not in yielding}
    for j in sorted(range(len(names)), key=lambda j: j in yielding):
        repeat = 0
        while distinct[j] in taken or (repeat and distinct[j] in reserved):
            repeat += 1
            distinct[j] = f"{names[j]}.{repeat}"
        taken.add(distinct[j])
    return tuple(distinct)
