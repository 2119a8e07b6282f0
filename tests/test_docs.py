"""The Python blocks of each page run, in order, as one script."""

import re
import shutil
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from fdgen.cli.main import main

ROOT = Path(__file__).parent.parent
PAGES = [
    page
    for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))
    if re.search("```(python|sh)\n", page.read_text("utf-8"))
]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page_runs(page, tmp_path, monkeypatch):
    """A block that starts with `# name.py` is also saved, for the commands that follow."""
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


def test_links_lead_somewhere():
    for page in (ROOT / "README.md", *ROOT.glob("docs/*.md")):
        for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
