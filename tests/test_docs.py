"""Runs what the manual shows.

On the pages of RUN, blocks run in order against a daemon of the page's own: each `admitd` line of
`sh` and `console`, any `make_ground.py`, and all of `python`.
A block opened with `csv NAME` is saved as that file. One
that follows `<!-- not run: why -->` is left out. On every page, commands must at least parse,
and links must lead somewhere.
"""

import itertools
import os
import re
import shlex
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
import typer
from markdown_it import MarkdownIt

from admitd.cli.main import Commands, app
from admitd.files import columns
from tests.cli.commands import run_command
from tests.support.daemon import ADMITD, Daemon, environment

ROOT = Path(__file__).parent.parent
PAGES = ["README.md", *sorted(str(path.relative_to(ROOT)) for path in ROOT.glob("docs/**/*.md"))]
GUIDES = [page for page in PAGES if page.startswith("docs/guides/")]
RUN = ["README.md", *GUIDES, *(f"docs/reference/{p}.md" for p in ("commands", "files", "client"))]
SHELLS = "sh", "bash", "console"
DEFAULT_ADDRESS = "127.0.0.1:50051"


def blocks(page):
    """Each fenced block's opening words, its text, and whether it may run."""
    fence = r"^(<!-- not run: .*-->\n)?```(.*)\n((?:.*\n)*?)```$"
    for skipped, opening, text in re.findall(fence, (ROOT / page).read_text(), re.MULTILINE):
        yield opening.split() or ["text"], text, not skipped


def commands(text):
    """Each `admitd` line as a pipeline of argument lists, with the lines that follow it."""
    start = r"^ *(?:\$ )?(?=(?:\.venv/bin/)?admitd )"
    for part in re.split(start, text.replace("\\\n", ""), flags=re.MULTILINE)[1:]:
        line, *after = part.split("\n$ ")[0].splitlines()
        line = re.sub(r" (&|2?>.*)$", "", line.split(" #")[0].rstrip())
        stages = [shlex.split(stage) for stage in line.split(" | ")]
        yield [words[1:] for words in stages if words[0].endswith("admitd")], after


def parse(arguments):
    """Raises unless the command exists and takes these flags."""
    command, context = typer.main.get_command(app), None
    while hasattr(command, "list_commands") and arguments and arguments[0][0] != "-":
        context = typer.Context(command, parent=context)
        command, arguments = command.get_command(context, arguments[0]), arguments[1:]
    if not {"--help", "--version"} & set(arguments):
        command.make_context("admitd", list(arguments), parent=context)


def never_ends(arguments):
    return arguments[0] == "serve" or (arguments[0] == "watch" and "--count" not in arguments)


def run_pipeline(capsys, pipeline):
    if len(pipeline) == 1:
        ran = run_command(capsys, "", *pipeline[0])
        return ran.out + ran.err
    printed = ""
    for arguments in pipeline:
        printed = subprocess.check_output([*ADMITD, *arguments], input=printed, text=True)
    return printed


def sentences(lines):
    """Without their figures, which may differ a little from one kind of machine to another."""
    varying = r"\(.*\)|\d[\d,.]*"
    return {re.sub(varying, "#", line) for line in lines if re.search(r"\w\)?\.$", line)}


@pytest.mark.parametrize("page", RUN)
def test_a_page_does_what_it_shows(page, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    for name in os.environ.keys() - environment().keys():
        monkeypatch.delenv(name)
    names, ran = {}, 0
    with Daemon(tmp_path / "daemon") as daemon:
        monkeypatch.setenv("ADMITD_SERVER", daemon.address)
        for (language, *file), shown, runs in blocks(page):
            text = shown.replace(DEFAULT_ADDRESS, daemon.address)
            if runs and language == "csv" and file:
                Path(*file).write_text(text)
            elif runs and language == "python":
                assert "Client()" not in text, "spell the address out, so that it can be replaced"
                exec(text, names)
                ran += 1
            elif runs and language in SHELLS:
                for script in re.findall(r"^python (\S*make_ground\.py \S+)", text, re.MULTILINE):
                    subprocess.check_call([sys.executable, *script.split()])
                for pipeline, after in commands(text):
                    if not never_ends(pipeline[0]):
                        printed = run_pipeline(capsys, pipeline).splitlines()
                        assert language != "console" or sentences(after) <= sentences(printed)
                        ran += 1
    assert ran


def test_every_command_in_the_manual_parses():
    shell = [text for page in PAGES for (kind, *_), text, _ in blocks(page) if kind in SHELLS]
    found = [arguments for text in shell for line, _ in commands(text) for arguments in line]
    assert found
    for arguments in found:
        parse(arguments)


def markdown(path):
    return MarkdownIt().enable("table").parse(path.read_text())


def anchors(path):
    """As GitHub makes them from the headings."""
    tokens, seen = markdown(path), Counter()
    for opening, heading in itertools.pairwise(tokens):
        if opening.type == "heading_open":
            text = "".join(part.content for part in heading.children).lower()
            anchor = re.sub(r"[^\w -]", "", text).replace(" ", "-")
            yield f"{anchor}-{seen[anchor]}" if seen[anchor] else anchor
            seen[anchor] += 1


def broken_links(page):
    """The links and images of a page whose file or heading is not in the repository."""
    for part in (part for token in markdown(page) for part in token.children or ()):
        target = part.attrs.get("href") or part.attrs.get("src")
        if target and not (url := urlsplit(target)).scheme:
            path = page.parent / unquote(url.path) if url.path else page
            if not path.exists() or (url.fragment and unquote(url.fragment) not in anchors(path)):
                yield target


def test_every_link_leads_to_a_file_and_a_heading():
    pages = [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md"), *ROOT.glob("examples/**/*.md")]
    assert [(page.name, target) for page in pages for target in broken_links(page)] == []


def test_a_broken_link_is_found(tmp_path):
    (page := tmp_path / "page.md").write_text(
        "# The `plan`, again\n# The `plan`, again\n```sh\n# comment\n```\n"
        "[a](#the-plan-again-1) [b](page.md#comment) ![c](gone.png)\n\n| x |\n|-|\n| [d](#gone) |"
    )
    assert list(broken_links(page)) == ["page.md#comment", "gone.png", "#gone"]


def helps(capsys):
    for name in Commands.table:
        text = run_command(capsys, f"{name} --help").out
        yield name, text
        for subcommand in re.findall(r"^  (\w+)", text.partition("Commands:")[2], re.MULTILINE):
            yield name, run_command(capsys, f"{name} {subcommand} --help").out


def test_every_example_in_the_help_parses(capsys):
    for _, text in helps(capsys):
        for pipeline, _ in commands(text):
            for arguments in pipeline:
                parse(arguments)


def test_the_reference_has_every_command_flag_and_column(capsys):
    text = "".join((ROOT / page).read_text() for page in PAGES)
    names = {re.sub("^[tr]x_", "", name) for name in (*columns.CANDIDATES, *columns.LOSSES)}
    for name, shown in helps(capsys):
        names.add(name)
        if name not in ("serve", "replay", "backup", "copy-store"):
            names.update(re.findall(r"^  (?:-\w, )?(--[\w-]+)", shown, re.MULTILINE))
    assert {name for name in names if not re.search(rf"[` ]{name}[` \n]", text)} == set()


def test_the_demo_shows_a_radar_revoking_grants(tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    demo = [sys.executable, tmp_path / "examples/demo.py"]
    printed = subprocess.check_output(demo, stderr=subprocess.STDOUT, text=True)
    assert re.search(r"Admitted [1-9].*harms_protected.*Revoked [1-9]", printed, re.DOTALL)
    assert "Impaired" not in printed
    assert len(printed.splitlines()) <= 50
    assert "earth-station" in (tmp_path / "build/demo-map.html").read_text()
