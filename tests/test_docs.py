"""Runs what the manual shows.

On the pages of RUN, every line of an `sh` or `console` block runs in order, and so does every
`python` block. A block opened with `csv NAME` is saved as that file, and one that follows
`<!-- not run: why -->` is left out. A command must exit with 0, unless its line ends in
`# exits with N`. A page gets a daemon of its own at `admitd serve`, or when it first needs one,
and a gateway on a free port at `admitd sas`.

On every page, commands must at least parse, and links must lead somewhere.
"""

import itertools
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from collections import Counter
from contextlib import ExitStack
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
import typer
from markdown_it import MarkdownIt

from admitd.cli.main import Commands, app
from admitd.files import columns
from tests.cli.commands import run_command
from tests.support.daemon import ADMITD, Daemon, environment, wait_until

ROOT = Path(__file__).parent.parent
PAGES = ["README.md", *sorted(str(path.relative_to(ROOT)) for path in ROOT.glob("docs/**/*.md"))]
GUIDES = [page for page in PAGES if page.startswith("docs/guides/")]
RUN = ["README.md", *GUIDES, *(f"docs/reference/{p}.md" for p in ("commands", "files", "client"))]
SHELLS = "sh", "bash", "console"
DEFAULT_ADDRESS = "127.0.0.1:50051"
NEED_NO_DAEMON = "plan", "fit", "tune", "replay", "proto"
GATEWAY_ADDRESS = "127.0.0.1:8443"


def blocks(page):
    """Each fenced block's opening words, its text, and whether it may run."""
    fence = r"^(<!-- not run: .*-->\n)?```(.*)\n((?:.*\n)*?)```$"
    for skipped, opening, text in re.findall(fence, (ROOT / page).read_text(), re.MULTILINE):
        yield opening.split() or ["text"], text, not skipped


def pipeline_of(line):
    """The arguments of each `admitd` in a shell line."""
    line = re.sub(r" (&|2?>.*)$", "", line.split(" #")[0].rstrip())
    stages = [shlex.split(stage) for stage in line.split(" | ")]
    return [words[1:] for words in stages if words[0].endswith("admitd")]


def commands(text):
    """The arguments of each `admitd` command in a block, or in a help text."""
    for line in re.findall(r"^ *(?:\$ )?(admitd .*)", text.replace("\\\n", ""), re.MULTILINE):
        yield from pipeline_of(line)


def steps(language, text):
    """Each command line of a shell block, with the lines of output that are shown after it."""
    text = text.replace("\\\n", "")
    parts = re.split(r"(?m)^\$ ", text) if language == "console" else text.splitlines()
    for line, *shown in (part.splitlines() for part in parts if part.strip()):
        yield line, shown


def parse(arguments):
    """Raises unless the command exists and takes these flags."""
    command, context = typer.main.get_command(app), None
    while hasattr(command, "list_commands") and arguments and arguments[0][0] != "-":
        context = typer.Context(command, parent=context)
        command, arguments = command.get_command(context, arguments[0]), arguments[1:]
    if not {"--help", "--version"} & set(arguments):
        command.make_context("admitd", list(arguments), parent=context)


def gist(lines):
    """Whole sentences and the first two words of other lines, without their figures.

    Figures, and which link blocks most, may differ a little from one kind of machine to another.
    """
    masked = (re.sub(r"\(.*\)|\d[\d,.]*", "#", line) for line in lines)
    return {line if line.endswith(".") else " ".join(line.split()[:2]) for line in masked}


class Reader:
    """Follows a page in the working directory, as its reader would."""

    def __init__(self, cleanup, monkeypatch, capsys):
        self.cleanup, self.monkeypatch, self.capsys = cleanup, monkeypatch, capsys
        self.daemon = None
        self.gateway_address = "127.0.0.1:0"
        self.python_names = {}

    def serve(self, *flags):
        if self.daemon is None:
            self.daemon = self.cleanup.enter_context(Daemon(Path("daemon").absolute(), *flags))
            self.monkeypatch.setenv("ADMITD_SERVER", self.daemon.address)
        return self.daemon.address

    def start_gateway(self, arguments):
        gateway = subprocess.Popen([*ADMITD, *arguments], stderr=subprocess.PIPE, text=True)
        self.cleanup.enter_context(gateway)
        self.cleanup.callback(gateway.terminate)
        self.gateway_address = json.loads(gateway.stderr.readline())["listen"]
        return ""

    def python(self, text):
        assert "Client()" not in text, "spell the address out, so that it can be replaced"
        if DEFAULT_ADDRESS in text:
            text = text.replace(DEFAULT_ADDRESS, self.serve())
        exec(text, self.python_names)

    def shell(self, line):
        """Runs one command line, and returns what it printed."""
        line = line.replace(GATEWAY_ADDRESS, self.gateway_address)
        program, *words = shlex.split(line, comments=True)
        if program == "admitd":
            return self.admitd(line)
        if program == "export":
            for word in words:
                self.monkeypatch.setenv(*word.split("=", 1))
        elif program == "python":
            return subprocess.check_output([sys.executable, *words], text=True)
        elif program == "grep":
            # The daemon writes its request log a moment after it answers.
            wait_until(lambda: subprocess.call([program, *words]) == 0, timeout_s=10)
        elif program != "pip":
            if "openssl" in line and not shutil.which("openssl"):
                pytest.skip("needs openssl")
            subprocess.check_call(["sh", "-ec", line])
        return ""

    def admitd(self, line):
        first, *others = pipeline_of(line)
        if first[0] == "serve":
            assert self.daemon is None, "a page has one daemon"
            self.serve(*first[1:])
            return ""
        assert first[0] != "watch" or "--count" in first, "it would never end"
        if first[0] not in NEED_NO_DAEMON:
            self.serve()
        if first[0] == "sas":
            return self.start_gateway(first)
        if not others:
            code = re.search(r"# exits with (\d+)$", line)
            ran = run_command(self.capsys, "", *first, code=int(code[1]) if code else 0)
            return ran.out + ran.err
        printed = ""
        for arguments in first, *others:
            printed = subprocess.check_output([*ADMITD, *arguments], input=printed, text=True)
        return printed


@pytest.mark.parametrize("page", RUN)
def test_a_page_does_what_it_shows(page, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    for name in os.environ.keys() - environment().keys():
        monkeypatch.delenv(name)
    runnable = [(opening, text) for opening, text, runs in blocks(page) if runs]
    assert {language for (language, *_), _ in runnable} & {"python", *SHELLS}
    with ExitStack() as cleanup:
        reader = Reader(cleanup, monkeypatch, capsys)
        for (language, *file), text in runnable:
            if language == "csv" and file:
                Path(*file).write_text(text)
            elif language == "python":
                reader.python(text)
            elif language in SHELLS:
                for line, shown in steps(language, text):
                    assert gist(shown) <= gist(reader.shell(line).splitlines()), line


def test_every_command_in_the_manual_parses():
    shell = [text for page in PAGES for (kind, *_), text, _ in blocks(page) if kind in SHELLS]
    found = [arguments for text in shell for arguments in commands(text)]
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
        for arguments in commands(text):
            parse(arguments)


def flags_without_help(command):
    for parameter in command.params:
        if parameter.param_type_name == "option" and not parameter.help:
            yield command.name, parameter.name
    if hasattr(command, "list_commands"):
        context = typer.Context(command)
        for name in command.list_commands(context):
            yield from flags_without_help(command.get_command(context, name))


def test_the_help_describes_every_flag():
    assert list(flags_without_help(typer.main.get_command(app))) == []


def test_the_manual_has_every_command_and_the_reference_every_column():
    manual = "".join((ROOT / page).read_text() for page in PAGES)
    assert [name for name in Commands.table if f"admitd {name}" not in manual] == []
    reference = "".join(path.read_text() for path in ROOT.glob("docs/reference/*.md"))
    names = {re.sub("^[tr]x_", "", name) for name in (*columns.CANDIDATES, *columns.LOSSES)}
    assert [name for name in names if f"`{name}`" not in reference] == []


def test_the_readme_leads_to_every_page():
    readme = (ROOT / "README.md").read_text()
    assert [page for page in PAGES[1:] if f"({page})" not in readme] == []


def test_the_demo_shows_the_town_make_way_for_a_radar_and_come_back(tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    demo = [sys.executable, tmp_path / "examples/demo.py"]
    printed = subprocess.check_output(demo, stderr=subprocess.STDOUT, text=True)
    story = r"Admitted [1-9].*Adjusted [1-9].*suspended.*radar leaves.*put on air"
    assert re.search(story, printed, re.DOTALL)
    assert "Impaired" not in printed
    assert len(printed.splitlines()) <= 50
    assert "earth-station" in (tmp_path / "build/demo-map.html").read_text()
