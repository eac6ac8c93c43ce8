"""The manual's examples run, its links resolve, and what it quotes and lists is real."""

import ast
import inspect
import re
from pathlib import Path

import numpy as np
import pandas as pd
import privlm
import pytest
from matplotlib import pyplot

ROOT = Path(__file__).parents[2]
README = ROOT / "README.md"
PAGES = [README, *sorted(ROOT.glob("docs/*.md"))]
# A fenced block, and the `text` block straight after it that shows its output.
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?", re.MULTILINE | re.DOTALL)


def text_of(page):
    return page.read_text(encoding="utf-8")


def examples(page, language):
    blocks = BLOCK.findall(text_of(page))
    return [(code, output) for kind, code, output in blocks if kind.lower() == language]


def words(output):
    """The noise is fresh on each run, so only the words and the count of numbers must match."""
    return re.sub(r"-?\d[\d.]*(e[-+]?\d+)?", "#", output).split()


def given_names():
    """What a fragment under docs/ may take for granted. The README's examples stand alone."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(5000, 5))
    y = X[:, 0] + rng.normal(size=5000)
    model = privlm.LinearModel(y, X)
    return {"privlm": privlm, "np": np, "X": X, "y": y, "model": model, "fit": model.fit(1, seed=0)}


def write_given_files(folder):
    """The files that such a fragment may read."""
    visits = pd.DataFrame(np.random.default_rng(0).normal(size=(5000, 2)), columns=["cost", "age"])
    (folder / "visits").mkdir()
    visits.to_parquet(folder / "visits/0.parquet")


@pytest.mark.filterwarnings("ignore::privlm.PrivlmWarning")
@pytest.mark.parametrize(
    ("page", "language"),
    [
        (page, language)
        for page in PAGES
        for language in ("python", "r")
        if examples(page, language)
    ],
    ids=lambda value: getattr(value, "name", value),
)
def test_the_examples_run_and_print_what_the_page_shows(
    page, language, tmp_path, monkeypatch, capsys, request
):
    codes, shown = zip(*examples(page, language), strict=True)
    if language == "r":
        script = '\ncat("\\f")\n'.join(codes)
        printed = request.getfixturevalue("rscript")(script, tmp_path).stdout.split("\f")
    else:
        write_given_files(tmp_path)
        monkeypatch.chdir(tmp_path)
        pyplot.switch_backend("agg")
        names, printed = {} if page == README else given_names(), []
        for code in codes:
            exec(compile(code, f"an example in {page.name}", "exec"), names)
            printed.append(capsys.readouterr().out)
        pyplot.close("all")
    for output, expected in zip(printed, shown, strict=True):
        if expected and output:
            assert words(output) == words(expected)
        assert page != README or (output and expected)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", text_of(page)), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    prose = re.sub(r"`[^`\n]*`", "", BLOCK.sub("", text_of(page)))
    return [link for link in re.findall(r"\]\(([^)\s]+)\)", prose) if "://" not in link]


def resolves(page, link):
    name, _, anchor = link.partition("#")
    target = page.parent / name if name else page
    return target.exists() and (not anchor or anchor in anchors(target))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_resolve(page):
    assert [link for link in links(page) if not resolves(page, link)] == []


def test_the_readme_links_to_every_page_and_vignette():
    wanted = {*PAGES[1:], *ROOT.glob("vignettes/*/*.py"), *ROOT.glob("vignettes/*/*.Rmd")}
    assert wanted - {ROOT / link for link in links(README)} == set()


def test_the_reference_names_all_that_is_public():
    given = given_names()
    model, fit = given["model"], given["fit"]
    holders = [model, fit, fit.privacy, model.estimate(1, seed=0), model.select(1, seed=0)]
    holders += [privlm.Budget(1, 1e-6), privlm.plan(5000, 2, 1)]
    # Refusals of row-level output, and hooks that statsmodels reads, are not for users.
    public = {name for each in holders for name in dir(each) if hasattr(each, name)}
    public -= {"use_t", "default_model_infos"}
    public |= {*privlm.__all__, *re.findall(r"export\((\w+)\)", text_of(ROOT / "rpkg/NAMESPACE"))}
    calls = [type(model), model.from_formula, model.fit, model.estimate, model.select]
    for call in [*calls, privlm.plan, privlm.audit, privlm.Budget]:
        public |= set(inspect.signature(call).parameters)
    spans = re.findall(r"`([^`\n]+)`", text_of(ROOT / "docs/api.md"))
    named = set(re.findall(r"\w+", " ".join(spans)))
    assert {name for name in public - named if not name.startswith("_")} == set()


def test_troubleshooting_quotes_real_messages():
    messages = [text_of(source) for source in ROOT.glob("rpkg/R/*.R")]
    for source in ROOT.glob("python/privlm/**/*.py"):
        nodes = ast.walk(ast.parse(text_of(source)))
        messages += [str(node.value) for node in nodes if isinstance(node, ast.Constant)]
    prose = re.sub(r"`[^`\n]*`", "", text_of(ROOT / "docs/troubleshooting.md"))
    quotes, everything = re.findall(r'"([^"\n]+)"', prose), "\n".join(messages)
    assert quotes
    assert [quote for quote in quotes if quote not in everything] == []
