"""Write an expression tree back as a label: as formulaic would, or as R's `deparse` would."""

from collections.abc import Callable

from ..reading.columns import text_of
from .spelling import r_name, r_number, r_string
from .syntax import BINDING, COMPARISON_BINDING, NOT_BINDING, SIGN_BINDING, Node, branch

_PYTHON_SYMBOLS = {"^": "**", "%%": "%", "%/%": "//", "%in%": "in", "!": "~"}
_PYTHON_BINDING = {**BINDING, "%%": 6, "%/%": 6, "%in%": COMPARISON_BINDING}
_PYTHON_NAMES = {"TRUE": "True", "FALSE": "False"}
_R_UNSPACED = ("^", "/", ":", "%%", "%/%")
_R_NAMES = {
    "True": "TRUE",
    "False": "FALSE",
    "None": "NULL",
    "np.nan": "NA",
    "np.inf": "Inf",
    "np.pi": "pi",
}
_R_FUNCTIONS = {
    "C": "factor",
    "where": "ifelse",
    "minimum": "pmin",
    "maximum": "pmax",
    "ceil": "ceiling",
    "absolute": "abs",
    "isnan": "is.na",
    "float": "as.numeric",
    "str": "as.character",
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
}
_R_KEYWORDS = {
    "include_intercept": "intercept",
    "include_lowest": "include.lowest",
    "bins": "breaks",
    "length": "length.out",
}
_BRIEF = 120
_NAMESPACES = ("np.", "numpy.", "math.", "pd.", "base::", "stats::", "splines::")


def function_name(written: str) -> str:
    """The R name of a function, however it was written."""
    for namespace in _NAMESPACES:
        written = written.removeprefix(namespace)
    return _R_FUNCTIONS.get(written, written)


def keyword_name(written: str) -> str:
    return _R_KEYWORDS.get(written, written)


def python_label(node: Node) -> str:
    return node.text if node.kind in ("name", "column") else _python(node)


def brief_label(node: Node) -> str:
    """For a message."""
    label = python_label(node)
    return label if len(label) <= _BRIEF else f"{label[: _BRIEF - 20]} ... {label[-15:]}"


def r_label(node: Node, r_dialect: bool) -> str:
    return _r(node if r_dialect else _translated(node))


def _python(node: Node) -> str:
    match node.kind:
        case "column":
            return node.text if node.text.isidentifier() else f"`{node.text}`"
        case "string":
            return repr(node.text)
        case "number":
            return node.text.removesuffix("L")
        case "name":
            return _PYTHON_NAMES.get(node.text, node.text)
        case "group":
            return f"({_python(node.args[0])})"
        case "list":
            return f"[{_arguments(node, _python, '=')}]"
        case "call":
            return f"{node.text}({_arguments(node, _python, '=')})"
    symbol = _PYTHON_SYMBOLS.get(node.text, node.text)
    operands = _operands(node, _python, _PYTHON_BINDING, SIGN_BINDING)
    if node.kind == "unary":
        return symbol + operands[0]
    return (symbol if symbol == ":" else f" {symbol} ").join(operands)


def _r(node: Node) -> str:
    match node.kind:
        case "column":
            return r_name(node.text)
        case "string":
            return r_string(node.text)
        case "number":
            return r_number(float(node.text.removesuffix("L")))
        case "name":
            return r_name(node.text) if node.text.startswith("_") else node.text
        case "group":
            return f"({_r(node.args[0])})"
        case "list":
            return f"c({_arguments(node, _r, ' = ')})"
        case "call":
            return f"{node.text}({_arguments(node, _r, ' = ')})"
    operands = _operands(node, _r, BINDING, NOT_BINDING)
    if node.kind == "unary":
        return node.text + operands[0]
    return (node.text if node.text in _R_UNSPACED else f" {node.text} ").join(operands)


def _arguments(node: Node, write: Callable[[Node], str], equals: str) -> str:
    return ", ".join(
        f"{keyword}{equals}{write(arg)}" if keyword else write(arg)
        for keyword, arg in zip(node.keywords, node.args, strict=True)
    )


def _operands(
    node: Node, write: Callable[[Node], str], bindings: dict[str, int], not_binding: int
) -> list[str]:
    """Operands, in parentheses where the two languages bind an operator differently."""

    def binding(each: Node) -> int:
        if each.kind == "unary":
            return not_binding if each.text == "!" else SIGN_BINDING
        return bindings[each.text] if each.kind == "binary" else 99

    written = []
    for side, operand in enumerate(node.args):
        is_last = side == len(node.args) - 1
        needed = binding(node) + (side == 1 and node.text != "^")
        is_clear = binding(operand) >= needed or (is_last and operand.kind == "unary")
        written.append(write(operand) if is_clear else f"({write(operand)})")
    return written


def _translated(node: Node) -> Node:
    """The R expression that means what a Python one does."""
    if node.kind == "name":
        return Node("name", _R_NAMES.get(node.text, node.text))
    if not node.args:
        return node
    args = tuple(map(_translated, node.args))
    if node.kind != "call":
        return branch(node.kind, node.text, args)
    name = node.text if "::" in node.text else function_name(node.text)
    pairs = list(zip(map(keyword_name, node.keywords), args, strict=True))
    if name == "factor":
        return _translated_factor(pairs)
    named = dict(pairs)
    if "lower_bound" in named and "upper_bound" in named:
        ends = branch("list", "", (named["lower_bound"], named["upper_bound"]))
        pairs = [
            ("Boundary.knots", ends) if keyword == "lower_bound" else (keyword, arg)
            for keyword, arg in pairs
            if keyword != "upper_bound"
        ]
    return _call(name, pairs)


def _translated_factor(pairs: list[tuple[str, Node]]) -> Node:
    for place, (keyword, arg) in enumerate(pairs):
        is_treatment = arg.kind == "call" and arg.text in ("Treatment", "contr.treatment")
        if keyword == "reference" or (is_treatment and arg.args):
            level = arg.args[0] if is_treatment else arg
            if level.kind == "number":
                level = Node("string", text_of(float(level.text.removesuffix("L"))) or "")
            plain = _call("factor", pairs[:place] + pairs[place + 1 :])
            return _call("relevel", [("", plain), ("ref", level)])
    return _call("factor", pairs)


def _call(name: str, pairs: list[tuple[str, Node]]) -> Node:
    return branch("call", name, tuple(arg for _, arg in pairs), tuple(key for key, _ in pairs))
