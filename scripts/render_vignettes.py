"""Run Python vignettes, and write each as one HTML page that needs no network.

A vignette is a script in the percent format: `# %% [markdown]` starts prose, `# %%` starts code,
and a cell tagged "remove-cell" runs without being shown.

Usage: render_vignettes.py FOLDER VIGNETTE...
"""

import base64
import contextlib
import io
import re
import subprocess
import sys
import textwrap
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest import mock

from matplotlib import pyplot

_STYLE = """<style>
body { max-width: 54em; font: 15px/1.5 sans-serif; }
pre { padding: 0.6em; font-size: 13px; line-height: 1.3; }
div.sourceCode { background: #f5f5f5; }
pre.output { border-left: 3px solid #ccc; white-space: pre-wrap; }
th { text-align: left; }
pre.output code { white-space: inherit; }
</style>"""


def cells(source: str) -> Iterator[tuple[str, str, int]]:
    """Each cell's marker, its text, and the number of lines above it."""
    for cell in re.finditer(r"^# %%(.*?)\n(.*?)(?=^# %%|\Z)", source, re.MULTILINE | re.DOTALL):
        yield cell[1], cell[2], source.count("\n", 0, cell.start(2))


def run(code: str, path: Path, namespace: dict[str, Any]) -> list[str]:
    """What the code prints, warns of and draws, as Markdown."""
    printed = io.StringIO()

    def show_warning(message: Warning, category: type, *_: Any) -> None:
        print(textwrap.fill(f"{category.__name__}: {message}", 80))

    with (
        contextlib.redirect_stdout(printed),
        mock.patch.object(warnings, "showwarning", show_warning),
        mock.patch.object(pyplot, "show"),
    ):
        exec(compile(code, path, "exec"), namespace)
    text = printed.getvalue().strip("\n")
    blocks = [f"```output\n{text}\n```"] if text else []
    for figure in map(pyplot.figure, pyplot.get_fignums()):
        image = io.BytesIO()
        figure.savefig(image, format="png", dpi=100)
        title = figure.axes[0].get_title().replace("\n", ". ")
        blocks.append(
            f"![{title}](data:image/png;base64,{base64.b64encode(image.getvalue()).decode()})"
        )
    pyplot.close("all")
    return blocks


def markdown(path: Path) -> str:
    namespace: dict[str, Any] = {"__name__": "__main__"}
    blocks = []
    for marker, text, above in cells(path.read_text(encoding="utf-8")):
        if "[markdown]" in marker:
            blocks.append(re.sub(r"^# ?", "", text, flags=re.MULTILINE))
            continue
        # Padded, so that a traceback has the file's line numbers.
        output = run("\n" * above + text, path, namespace)
        if "remove-cell" not in marker:
            blocks += [f"```python\n{text.strip()}\n```", *output]
    return "\n\n".join(blocks)


def render(path: Path, folder: Path) -> None:
    page = markdown(path)
    title = page.partition("\n")[0].removeprefix("# ")
    command = ["pandoc", "--from=markdown-implicit_figures", "--standalone", "--columns=200"]
    command += [f"--metadata=pagetitle:{title}", f"--variable=header-includes:{_STYLE}"]
    command += ["--metadata=lang:en", f"--output={folder / path.stem}.html"]
    subprocess.run(command, input=page, encoding="utf-8", check=True)


if __name__ == "__main__":
    pyplot.switch_backend("agg")
    output_folder, *vignettes = map(Path, sys.argv[1:])
    output_folder.mkdir(parents=True, exist_ok=True)
    for vignette in vignettes:
        render(vignette, output_folder)
