"""Runs what the docs show, each page in an empty folder.

`sh` and `python` blocks are run, and a block marked `file=NAME` is saved under that name. A command must succeed,
unless its line ends in `# exits with N`. Commands that need the reader's own files belong in `text` blocks. Of a
block with no language, the `clockwright` commands are run unless they name such files or hold a placeholder.
"""

import os
import re
import runpy
import shlex
import subprocess
import sys
from dataclasses import fields
from itertools import groupby
from pathlib import Path

import pytest
from typer.testing import CliRunner

from clockwright.flow import ClockwrightError, hookspecs
from clockwright.flow.cli.app import make_app
from clockwright.flow.db import Tree
from support import need_tool

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)(?: file=(\S+))?\n(.*?)^```$", re.M | re.S)
# Installing and testing is what CI is doing, and the benchmarks take hours.
NOT_RUN = re.compile(
    r"(git clone|cd |make\b|pip |python3? -m (venv|pip) |\. |source |sudo |apt|python benchmarks/)"
)
UNFILLED = re.compile(r"--(lef|lib|def|sdc|sinks|from|model-card) |\.(yaml|csv)|\.\.\.| \[| [A-Z]+( |$)")


def run_command(line):
    """In this process, which spares loading the compiled kernels again."""
    words = shlex.split(line, comments=True)
    words, target = (words[:-2], words[-1]) if words[-2:-1] == [">"] else (words, None)
    if "signoff" in words:
        need_tool("sta")
    result = CliRunner().invoke(make_app(), words[1:])
    status = (
        result.exception.exit_status if isinstance(result.exception, ClockwrightError) else result.exit_code
    )
    wanted = re.search(r"# exits with (\d)$", line)
    assert status == (int(wanted[1]) if wanted else 0), f"{line}\n{result.output}\n{result.exception!r}"
    assert isinstance(result.exception, ClockwrightError | SystemExit | None), line
    if target:
        Path(target).write_text(result.stdout)


def run_shell(text):
    lines = [
        line for line in text.replace("\\\n", " ").splitlines() if line.strip() and not NOT_RUN.match(line)
    ]
    for ours, group in groupby(lines, lambda line: line.startswith("clockwright ")):
        if ours:
            for line in group:
                run_command(line)
        else:
            subprocess.run(["sh", "-e", "-c", "\n".join(group)], check=True)


def blocks(page):
    for kind, file, text in BLOCK.findall(page.read_text("utf-8")):
        if not kind:
            lines = text.replace("\\\n", " ").splitlines()
            ready = [line for line in lines if line.startswith("clockwright ") and not UNFILLED.search(line)]
            kind, text = "sh", "\n".join(ready)
        if text and (file or kind in ("sh", "python")):
            yield kind, file, text


@pytest.mark.parametrize("page", [page for page in PAGES if any(blocks(page))], ids=lambda page: page.name)
def test_the_page_s_commands_and_code_work(page, tmp_path, monkeypatch):
    need_tool("tclsh")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    for kind, file, text in blocks(page):
        if file:
            Path(file).write_text(text, "utf-8")
        elif kind == "sh":
            run_shell(text)
        elif kind == "python":
            exec(compile(text, page.name, "exec"), {"__name__": "docs"})


def test_a_failing_command_fails_the_page():
    for text in ("clockwright run no_such_recipe --out out", "clockwright --version  # exits with 2"):
        with pytest.raises(AssertionError):
            run_shell(text)


def test_generated_pages_are_current():
    for path, text in runpy.run_path(str(ROOT / "docs/generate.py"))["texts"]().items():
        assert path.read_text("utf-8") == text, "run: python docs/generate.py"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_no_command_names_a_file_that_only_a_checkout_has(page):
    commands = re.findall(r"(?:^|`)clockwright [^`\n]*", page.read_text("utf-8"), re.M)
    assert [line for line in commands if re.search(r" (designs|examples|tech_libs|plugins)/", line)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"`[^`\n]*`", "", BLOCK.sub("", page.read_text("utf-8")))
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
            ]


def test_the_plugin_guide_lists_every_array_and_hook():
    listed = re.findall(r"^\| ((?:`\w+`(?:, )?)+) \|", (ROOT / "docs/plugins.md").read_text("utf-8"), re.M)
    arrays = {field.name for field in fields(Tree) if not field.init}
    hooks = {name for name in vars(hookspecs) if name.startswith("clockwright_")}
    assert arrays | hooks <= set(re.findall(r"\w+", " ".join(listed)))
