"""The commands and code of the manual run, and print what it says they print."""

import re
import shlex
from pathlib import Path

import pytest

import tempodense
from tempodense.cli.main import run
from tempodense.cli.reference import reference
from tempodense.problems import registry
from tempodense.problems.command import Command, Job

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# The tests of the command line run the first, this very run is the second, and the deployment
# tests install the package.
RUN_ELSEWHERE = ("scripts/run demo", "scripts/test", "pip install")


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md", "docs/api.md"])
def test_a_page_runs_from_top_to_bottom(page, spark, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    printed = ""
    for language, text in blocks(ROOT / page):
        if language == "python":
            exec(text, {})
        elif language == "text":
            assert all(line.rstrip(" …") in printed for line in text.splitlines()), printed
        else:
            lines = text.replace("\\\n", " ").splitlines()
            for line in (line for line in lines if not line.startswith(RUN_ELSEWHERE)):
                program, *words = shlex.split(line, comments=True)
                assert program in ("tempodense", "scripts/run") and run(words) == 0, line
            printed = capsys.readouterr().err


def test_every_command_in_the_manual_parses(monkeypatch):
    monkeypatch.chdir(ROOT)
    for kind in (Command, Job, type(registry.command("track"))):
        monkeypatch.setattr(kind, "run", lambda *_: "parsed")
    scripts = "\n".join(text for page in PAGES for kind, text in blocks(page) if kind == "sh")
    lines = re.findall(r"^tempodense (.*)", scripts.replace("\\\n", " "), re.MULTILINE)
    assert len(lines) > 30
    assert [line for line in lines if run(shlex.split(line, comments=True))] == []


def test_the_option_reference_is_current():
    assert (ROOT / "docs/options.md").read_text() == reference()


def test_the_api_page_names_all_that_is_public():
    text = (ROOT / "docs/api.md").read_text()
    for name in tempodense.__all__:
        assert f"`{name}" in text and getattr(tempodense, name).__doc__


def test_links_lead_somewhere_and_the_readme_lists_every_page():
    for page in PAGES:
        for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []
