"""The examples in the README, the docs and the docstrings give what they show."""

import doctest
import os
import re
import shlex
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

import kgmatch
from kgmatch.cli._app import run

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
FENCE = re.compile(r'^```(\w*)(?: title="([^"]+)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)


def name_of(page):
    return str(page.relative_to(ROOT))


def has_examples(page):
    return any(kind in ("pycon", "console") for kind, _, _ in FENCE.findall(page.read_text()))


def output_of(command, capfd):
    """In this process where no shell is needed, which saves a second for each command."""
    words = shlex.shlex(command.replace("\\\n", " "), posix=True, punctuation_chars=True)
    words.whitespace_split = True
    program, *arguments = words
    capfd.readouterr()
    if program == "kgmatch" and not {"|", ">", "<", "&&", ";", ">&"} & set(arguments):
        status = run(arguments)
    else:
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        status = subprocess.run(["bash", "-c", command], env=os.environ | {"PATH": path}).returncode
    out, err = capfd.readouterr()
    # An example of a failure shows the message, so that it cannot pass for one with no output.
    return out if status == 0 else f"{out}{err or status}"


@pytest.mark.parametrize("page", list(filter(has_examples, PAGES)), ids=name_of)
def test_examples(page, tmp_path, monkeypatch, capfd, request):
    text = page.read_text()
    monkeypatch.chdir(tmp_path)
    shutil.copy(Path(kgmatch.__file__).parent / "cli" / "library.ttl", tmp_path)
    if re.search(r"""["' ]dbpedia/""", "".join(body for _, _, body in FENCE.findall(text))):
        data = request.getfixturevalue("shared") / "data/dbpedia/raw/2015-10-sample"
        Path("dbpedia").symlink_to(data)
    names = {}
    for number, (kind, title, body) in enumerate(FENCE.findall(text)):
        if title:
            Path(title).write_text(body)
        elif kind == "pycon":
            test = doctest.DocTestParser().get_doctest(body, names, f"fence {number}", str(page), 0)
            report = []
            doctest.DocTestRunner(verbose=False, optionflags=FLAGS).run(
                test, out=report.append, clear_globs=False
            )
            assert not report, "".join(report)
            names = test.globs
        elif kind == "console":
            assert body.startswith("$ ")
            for command, shown in COMMAND.findall(body):
                output = output_of(command, capfd)
                agrees = doctest.OutputChecker().check_output(shown, output, FLAGS)
                assert agrees, f"$ {command}\n{output}"


def modules_with_examples():
    for package in (ROOT / "kgmatch", ROOT / "adapters" / "kgmatch_adapters"):
        for source in sorted(package.rglob("*.py")):
            if re.search(r"^\s+>>> ", source.read_text(), re.MULTILINE):
                parts = source.relative_to(package.parent).with_suffix("").parts
                yield ".".join(parts).removesuffix(".__init__")


@pytest.mark.parametrize("module", list(modules_with_examples()))
def test_docstrings(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    results = doctest.testmod(import_module(module), verbose=False, optionflags=FLAGS)
    assert results.attempted
    assert not results.failed


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    prose = re.sub(r"`[^`\n]*`", "", FENCE.sub("", page.read_text()))
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_reference_has_every_public_name():
    reference = (ROOT / "docs" / "api.md").read_text()
    for name in kgmatch.__all__:
        public = getattr(kgmatch, name)
        is_own_class = isinstance(public, type) and not issubclass(public, Exception)
        members = [m for m in vars(public) if not m.startswith("_")] if is_own_class else []
        for word in (name, *members):
            assert re.search(rf"[`.]{word}\b|^{word}\(", reference, re.MULTILINE), (name, word)
