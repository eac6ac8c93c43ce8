"""statsmodels' `Summary`, with every cell and note escaped for the format asked for."""

import csv
import html
import io
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable

from .._base import text

LINE_WIDTH = 78


class Table(SimpleTable):
    """Rows of text whose first cell is a label. `SimpleTable` alone lets markup through."""

    def __init__(
        self, rows: Sequence[Sequence[str]], headings: Sequence[str] = (), title: str = ""
    ) -> None:
        self._rows = [[text.printable(cell) for cell in row] for row in rows]
        self._headings = list(headings)
        stubs = [row[0] for row in self._rows]
        super().__init__([row[1:] for row in self._rows], self._headings, stubs, title)

    @property
    def _all_rows(self) -> list[list[str]]:
        return [["", *self._headings], *self._rows] if self._headings else self._rows

    def as_text(self, **options: Any) -> str:
        lines = aligned(self._all_rows, gap=2, at_least=options.get("width", LINE_WIDTH))
        width = text.width(lines[0])
        if self._headings:
            lines.insert(1, "-" * width)
        title = [self.title.center(width).rstrip()] if self.title else []
        return "\n".join([*title, "=" * width, *lines, "=" * width])

    def as_html(self, **options: Any) -> str:
        lines = ['<table class="simpletable tex2jax_ignore mathjax_ignore">']
        if self.title:
            lines.append(f"<caption>{html.escape(self.title)}</caption>")
        for position, row in enumerate(self._all_rows):
            tag = "th" if self._headings and position == 0 else "td"
            label, *cells = map(html.escape, row)
            data = "".join(f"<{tag}>{cell}</{tag}>" for cell in cells)
            lines.append(f"<tr><th>{label}</th>{data}</tr>")
        return "\n".join([*lines, "</table>"])

    def as_latex_tabular(self, center: bool = True, **options: Any) -> str:
        lines = [" & ".join(map(text.latex, row)) + r" \\" for row in self._all_rows]
        if self._headings:
            lines.insert(1, r"\midrule")
        columns = "l" + "r" * (len(self._all_rows[0]) - 1)
        if self.title:
            title = rf"\multicolumn{{{len(columns)}}}{{c}}{{{text.latex(self.title)}}} \\"
            lines[:0] = [title, r"\midrule"]
        lines = [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", *lines]
        lines += [r"\bottomrule", r"\end{tabular}"]
        return "\n".join([r"\begin{center}", *lines, r"\end{center}"] if center else lines)

    def as_csv(self, **options: Any) -> str:
        return as_csv(self._all_rows)


class TableSummary(Summary):
    """Tables, then notes."""

    def __init__(self, tables: Sequence[Table], notes: Sequence[str]) -> None:
        super().__init__()
        self.tables = list(tables)
        self.add_extra_txt([text.printable(note) for note in notes])

    @property
    def _notes(self) -> list[str]:
        return self.extra_txt.splitlines()

    def __repr__(self) -> str:
        return self.as_text()

    def as_text(self) -> str:
        width = max(len(table.as_text().rpartition("\n")[2]) for table in self.tables)
        *upper, last = [table.as_text(width=width) for table in self.tables]
        # Neighbouring tables share a rule.
        tables = [table.rpartition("\n")[0] for table in upper] + [last]
        return "\n".join([*tables, *wrapped(self._notes)])

    def as_html(self) -> str:
        notes = "<br/>\n".join(map(html.escape, self._notes))
        tables = [table.as_html() for table in self.tables]
        return "\n".join([*tables, f'<p class="tex2jax_ignore mathjax_ignore">{notes}</p>'])

    def as_latex(self) -> str:
        tables = [table.as_latex_tabular() for table in self.tables]
        return "\n\n".join([*tables, *map(text.latex, self._notes)])

    def as_csv(self) -> str:
        tables = [table.as_csv() for table in self.tables]
        return "\n".join([*tables, as_csv([note] for note in self._notes)])


def aligned(rows: Sequence[Sequence[str]], gap: int, at_least: int = 0) -> list[str]:
    """Lines of equal width: labels to the left, the other cells to the right."""
    widths = [max(map(text.width, column)) for column in zip(*rows, strict=True)]
    spare = max(0, at_least - sum(widths) - gap * (len(widths) - 1))
    # Two columns at opposite margins would be hard to read across, so they stay together.
    share, remainder = divmod(spare, len(widths)) if len(widths) > 2 else (0, 0)
    widths = [width + share for width in widths]
    widths[0] += remainder
    lines = []
    for label, *cells in rows:
        line = label + " " * (widths[0] - text.width(label))
        for cell, width in zip(cells, widths[1:], strict=True):
            line += " " * (gap + width - text.width(cell)) + cell
        lines.append(line + " " * (at_least - text.width(line)))
    return lines


def wrapped(notes: Iterable[str]) -> list[str]:
    wrapper = textwrap.TextWrapper(
        LINE_WIDTH, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
    )
    return [line for note in notes for line in wrapper.wrap(note)]


def as_csv(rows: Iterable[Sequence[str]]) -> str:
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(map(_inert, row) for row in rows)
    return buffer.getvalue().removesuffix("\n")


def _inert(cell: str) -> str:
    """Spreadsheets run a cell that starts like a formula, unless a quote comes first."""
    try:
        float(cell)
    except ValueError:
        return "'" + cell if cell.startswith(("=", "+", "-", "@")) else cell
    return cell
