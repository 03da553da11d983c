"""The manual's pages as code, and a reader who does what a page says."""

import ast
import io
import os
import re
import shlex
import sys
from contextlib import redirect_stdout
from dataclasses import dataclass
from glob import glob
from importlib import import_module
from inspect import getsource, isfunction
from pathlib import Path
from unittest import mock

import fsspec
from markdown_it import MarkdownIt

from tests.servers import ROOT

PAGES = ["README.md", "CONTRIBUTING.md"]
PAGES += sorted(str(path.relative_to(ROOT)) for path in ROOT.glob("docs/**/*.md"))

# Commands that the reader passes over, by their first words.
NOT_RUN = {
    "buildah": "It pulls a base image and pushes to a registry; tests stay on loopback.",
    "uv pip compile": "It asks a package index. test_image.py holds it to the lock file's header.",
    "pytest": ".ci/run runs it; here it would start itself.",
    "ruff": ".ci/run runs it.",
    "mypy": ".ci/run runs it.",
    "lint-imports": ".ci/run runs it.",
}


@dataclass(frozen=True)
class Block:
    place: str
    language: str
    text: str

    @property
    def file(self):
        """The name to save it under, if its first line is just that in a comment."""
        named = self.language not in ("sh", "console") and re.match(r"# (\S+\.\w+)\n", self.text)
        return named[1] if named else None

    @property
    def commands(self):
        lines = self.text.replace("\\\n", " ").splitlines()
        return [own.strip() for line in lines for own in line.split(" && ") if own.strip()]


def _tokens(page):
    return MarkdownIt().enable("table").parse((ROOT / page).read_text("utf-8"))


def blocks(page):
    return [
        Block(f"{page}:{token.map[0] + 1}", token.info, token.content)
        for token in _tokens(page)
        if token.type in ("fence", "code_block")
    ]


def inline_code(page):
    children = (child for token in _tokens(page) for child in token.children or ())
    return [child.content for child in children if child.type == "code_inline"]


def not_run(command):
    bare = command.removeprefix(".venv/bin/")
    return next((start for start in NOT_RUN if f"{bare} ".startswith(f"{start} ")), None)


def follow(page, cli, programs=None):
    """Do what the page says, in the working folder.

    `programs` has a function for each command but fleetlife. It takes the command's words, and
    gives its output.
    """

    def fleetlife(_, *arguments):
        status, output, messages = cli(*arguments)
        assert status == 0, messages
        return output

    programs = {"fleetlife": fleetlife, "python": call_module} | (programs or {})
    names, output = {}, ""
    for block in blocks(page):
        if block.file:
            with fsspec.open(block.file, "w", encoding="utf-8") as file:
                file.write(block.text)
        elif block.language in ("sh", "console"):
            output = ""
            for command in (own for own in block.commands if not not_run(own)):
                words = shlex.split(os.path.expandvars(command), comments=True)
                words = [name for word in words for name in _expanded(word)]
                program = programs.get(words[0].removeprefix(".venv/bin/"))
                assert program, f"{block.place}: no test runs {command!r}"
                output += program(*words) or ""
        elif block.language == "python":
            with redirect_stdout(io.StringIO()) as printed:
                exec(compile(block.text, block.place, "exec"), names)
            output = printed.getvalue()
        elif block.language == "text":
            _check_text(block, output)
        else:  # test_docs.py validates the one, and runs the other from the docstrings.
            known = block.language == "yaml" or (block.language, page) == ("pycon", "docs/api.md")
            assert known, f"{block.place}: no test takes a block of {block.language!r}"


def _expanded(word):
    return sorted(glob(word)) or [word] if "*" in word else [word]


def _check_text(block, output):
    if "─>" in block.text:  # A diagram.
        return
    if files := re.findall(r"[├└]── (\S+)", block.text):
        assert [name for name in files if not Path(name).exists()] == [], block.place
        return
    rest = " ".join(output.split())
    for line in filter(None, (" ".join(line.split()) for line in block.text.splitlines())):
        _, found, rest = rest.partition(line)
        assert found, f"{block.place}: the output lacks {line!r}:\n{output}"


def call_module(_, flag, name, *arguments):
    """`python -m tests.NAME`, up to the call that does the work, which must take the arguments.

    Benchmarks take minutes and gigabytes, and the reference writes into the project.
    """
    assert (flag, name.partition(".")[0]) == ("-m", "tests")
    module = import_module(name)
    stubs = {
        key: mock.create_autospec(own)
        for key, own in vars(module).items()
        if isfunction(own) and own.__module__ == name
    }
    last = ast.Module([ast.parse(getsource(module)).body[-1]], [])
    with (
        mock.patch.object(sys, "argv", [name, *arguments]),
        mock.patch("logging.disable"),
        redirect_stdout(io.StringIO()),
    ):
        exec(compile(last, name, "exec"), vars(module) | stubs | {"__name__": "__main__"})
    assert any(stub.called for stub in stubs.values()), f"{name} does nothing as a program"
