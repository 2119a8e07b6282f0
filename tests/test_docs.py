"""The manual's examples run, its links lead somewhere, and its lists are complete."""

import re
import runpy
import shutil
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from fdgen.cli.main import main

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
WITH_EXAMPLES = [
    page for page in PAGES if re.search("```(python|sh)\n", page.read_text("utf-8"))
]


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.name)
def test_page_runs(page, tmp_path, monkeypatch):
    """The Python blocks run in order, as one script, and so do the fdgen commands.

    A block that starts with `# name.py` is also saved, for the commands that follow.
    """
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    shutil.copytree(ROOT / "examples", "examples")
    scope = {}
    for language, block in re.findall(
        r"```(python|sh)\n(.*?)```", page.read_text("utf-8"), re.S
    ):
        if language == "python":
            if name := re.match(r"# (\w+\.py)\n", block):
                Path(name[1]).write_text(block, encoding="utf-8")
            sys.path_importer_cache.clear()
            exec(compile(block, page.name, "exec"), scope)
        for command in (
            re.findall(r"^fdgen ([^#\n]*)", block, re.M) if language == "sh" else ()
        ):
            done = CliRunner().invoke(main, command.split(), catch_exceptions=False)
            assert done.exit_code == 0, done.output
    for name, test in scope.items():
        if name.startswith("test_"):
            test()


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.S)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_pictures_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", prose(page)):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_readme_lists_every_page():
    listed = re.findall(r"^\| \[.*?\]\((.*?)\)", prose(ROOT / "README.md"), re.M)
    assert {ROOT / path for path in listed} == set(PAGES[1:])


def test_gallery_shows_every_example():
    advice = "run python docs/gallery/make.py"
    page = runpy.run_path(str(ROOT / "docs/gallery/make.py"))["page"]()
    assert (ROOT / "docs/gallery.md").read_text("utf-8") == page, advice
    examples = {path.stem for path in ROOT.glob("examples/*.py")}
    assert set(re.findall(r"\(\.\./examples/(\w+)\.py\)", page)) == examples
    assert {path.stem for path in ROOT.glob("docs/gallery/*.png")} == examples, advice
