"""The examples in the README and the manual run as printed."""

import re
import shlex
from pathlib import Path

import matplotlib
import pytest

from benchmarks.report import pages
from hybrid.cli import KINDS, main
from hybrid.solving.catalogue import RECIPES
from tests import method_table

matplotlib.use("agg")
ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize(
    "page", [pytest.param(page, id=page.name, marks=[pytest.mark.slow] * (page.stem == "examples")) for page in PAGES]
)
def test_examples_and_links(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text(encoding="utf-8"), {}
    for language, code in re.findall(r"```(\w+)\n(.*?)```", text, re.S):
        if language == "python":
            exec(code, names)
        for line in code.replace("\\\n", "").splitlines() if language == "sh" else ():
            assert not line.startswith("hybrid ") or main(shlex.split(line)[1:]) == 0, line
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
        target = page.parent / file if file else page
        assert target.exists() and (not anchor or anchor in anchors(target)), (file, anchor)
    assert all(
        (ROOT / path).exists() for path in re.findall(r"`((?:exact|hybrid|heuristics|instances)/[\w/.]+)`", text)
    )


def test_every_problem_and_formulation_is_documented():
    text = (ROOT / "docs/formulations.md").read_text(encoding="utf-8")
    assert list(RECIPES) == KINDS
    assert all(f"`{model.name}`" in text for recipe in RECIPES.values() for model in recipe.formulations)


def test_the_table_of_problems_against_rules_is_true():
    assert method_table.rules_table() in (ROOT / "docs/problems.md").read_text(encoding="utf-8")


def test_the_table_of_methods_is_true():
    assert method_table.methods_table() in (ROOT / "docs/methods.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("page", pages.PAGES, ids=lambda page: page.name)
def test_the_tables_of_figures_are_those_of_the_saved_runs(page):
    text = page.read_text(encoding="utf-8")
    assert pages.rebuilt(text) == text
