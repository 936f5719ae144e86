"""The examples in the README and the docs run, and their links lead somewhere."""

import re
import shlex
from contextlib import redirect_stdout
from pathlib import Path
from types import SimpleNamespace

import matplotlib.pyplot as plt
import pytensor
import pytest
from example_files import write_files_named_in

import ipm_bayes as ipm
from ipm_bayes.cli import main

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def examples(page):
    for language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "python":
            yield code
        else:
            for line in code.replace("\\\n", " ").splitlines():
                words = shlex.split(line.removeprefix("python3 scripts/run.py "), comments=True)
                if words[:1] == ["ipm-bayes"]:
                    yield words[1:]


@pytest.mark.filterwarnings("ignore::ipm_bayes.FitWarning", "ignore::ipm_bayes.InputWarning")
@pytest.mark.parametrize("page", [p for p in PAGES if any(examples(p))], ids=lambda page: page.name)
@pytest.mark.slow
@pytest.mark.usefixtures("shared_fits")
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # An example with no seed draws the one that the others give, and so shares their fit.
    monkeypatch.setattr("ipm_bayes._seeds.secrets", SimpleNamespace(randbelow=lambda _: 1))
    plt.switch_backend("agg")
    namespace = {"__name__": "example"}
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        for example in examples(page):
            write_files_named_in(str(example))
            if isinstance(example, str):
                exec(compile(example, page.name, "exec"), namespace)
            elif ">" in example:
                with Path(example[-1]).open("w", encoding="utf-8") as file, redirect_stdout(file):
                    assert main(example[:-2]) == 0, example
            else:
                assert main(example) == 0, example
    plt.close("all")


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize(
    "page",
    [*PAGES, ROOT / "CHANGELOG.md", *ROOT.glob("data/*/README.md")],
    ids=lambda p: str(p.relative_to(ROOT)),
)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text(encoding="utf-8")):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_lists_every_page_and_the_reference_every_name():
    readme, reference = (
        page.read_text(encoding="utf-8") for page in (PAGES[0], ROOT / "docs/api.md")
    )
    unlisted = [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme]
    assert unlisted == ["index.md"]  # the site's own front page
    public = [*ipm.__all__, *ipm.couples.__all__, *ipm.couples.prep.__all__]
    assert [name for name in public if not re.search(rf"\b{name}\b", reference)] == []
