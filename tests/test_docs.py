"""Runs the examples of each page in order, in a folder that holds a copy of the diagrams.

A `python` block is executed, as a doctest if it has prompts. A `bf` block is parsed. A block whose language
is followed by a file name is saved. In a `console` block, what each command prints must match the lines
under it, where `...` stands for anything.
"""

import doctest
import re
import shlex
import shutil
from pathlib import Path

import pytest

import blockflow as bf

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def run_python(code, names):
    if ">>>" not in code:
        exec(code, names)
        return
    test, report = doctest.DocTestParser().get_doctest(code, names, "page", None, 0), []
    result = doctest.DocTestRunner(optionflags=FLAGS).run(test, out=report.append, clear_globs=False)
    assert not result.failed, "".join(report)
    names.update(test.globs)


def run_console(text, cli):
    for command, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", text.replace("\\\n", ""), re.M):
        program, *arguments = shlex.split(command, comments=True)
        assert program == "blockflow"
        ran = cli(*arguments)
        printed = ran.err + ran.out
        if shown.strip():
            assert doctest.OutputChecker().check_output(shown, printed, FLAGS), f"$ {command}\n{printed}"
        else:
            assert ran.code == 0, f"$ {command}\n{printed}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples(page, cli, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "diagrams", tmp_path / "diagrams")
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, file, text in re.findall(
        r"^```(\w*) ?(\S*)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S
    ):
        if file:
            Path(file).write_text(text, "utf-8")
        if language == "bf" and (not file or re.search(r"^(y|H|output)\b", text, re.M)):
            bf.parse(text, allow_loops=bool(file))
        elif language == "python":
            run_python(text, names)
        elif language == "console":
            run_console(text, cli)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", page.read_text("utf-8"), flags=re.S)
    for target, _, heading in (
        link.partition("#") for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose)
    ):
        path = page.parent / target if target else page
        assert path.exists(), target
        if heading:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
            assert heading in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]


def test_every_public_name_is_in_the_manual():
    manual = (ROOT / "docs/python.md").read_text("utf-8")
    assert [name for name in bf.__all__ if not getattr(bf, name).__doc__ or f"`{name}" not in manual] == []
