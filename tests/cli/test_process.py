"""What only a real process shows: signals, pipes, terminals and imports."""

import contextlib
import os
import signal
import subprocess
import sys
from pathlib import Path
from subprocess import PIPE

import pytest

pty = pytest.importorskip("pty")

MAIN = "from kgmatch.cli._app import main; main()"
ENDLESS = " . ".join(f"?p{i} dc:creator ?a{i}" for i in range(12))
PATIENCE = 60


@contextlib.contextmanager
def started(*arguments, code=MAIN, env=(), stdout=PIPE, stderr=PIPE, **options):
    with subprocess.Popen(
        [sys.executable, "-c", code, *map(str, arguments)],
        stdout=stdout,
        stderr=stderr,
        env={**os.environ, **dict(env)},
        # A test run in the background would pass on an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        **options,
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def errors_of(process):
    lines = process.stderr.read().decode().splitlines()
    return [line for line in lines if "compiling" not in line]


def test_help_imports_nothing_heavy():
    heavy = "{'numpy', 'numba', 'rdflib', 'pyoxigraph'}"
    code = (
        f"import sys, kgmatch.cli._app as a; a.run(['--help']); print({heavy} & {{*sys.modules}})"
    )
    with started(code=code) as process:
        out, _ = process.communicate(timeout=PATIENCE)
    assert b"match" in out
    assert out.endswith(b"set()\n")


def test_an_endless_answer_streams_and_ends_quietly_with_its_pipe(library):
    with started("match", library, "-p", ENDLESS, "--semantics", "homomorphism") as process:
        assert process.stdout.readline().startswith(b"p0 ")
        process.stdout.close()
        assert process.wait(PATIENCE) == 0
        assert errors_of(process) == []


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_disk_is_an_error():
    arguments = ("generate", "sp2bench", "--triples", 9, "-o", "-")
    with Path("/dev/full").open("wb") as full, started(*arguments, stdout=full) as process:
        assert process.wait(PATIENCE) == 2
        assert errors_of(process) == ["error: output: No space left on device"]


def test_pipes_get_utf8_in_any_locale(turtle):
    arguments = ("match", turtle(':s :p "語" .'), "-p", "?s :p ?o", "-k", "o", "--format", "csv")
    with started(*arguments, env={"PYTHONIOENCODING": "ascii"}) as process:
        out, _ = process.communicate(timeout=PATIENCE)
    assert out.decode().startswith("o,s\n語,")


def test_ctrl_c_while_compiling(library, tmp_path):
    arguments = ("match", library, "-p", ENDLESS, "--semantics", "homomorphism", "--count")
    with started(*arguments, env={"NUMBA_CACHE_DIR": str(tmp_path)}) as process:
        assert b"compiling" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE) == 130
        assert errors_of(process) == []


def test_ctrl_c_while_the_parser_waits_for_data():
    with started("match", "-", "-p", "?s <urn:p> ?o", stdin=PIPE, bufsize=0) as process:
        # More than a pipe holds, so the write returns only once the parser is reading.
        process.stdin.write(b"<urn:a> <urn:p> <urn:b> .\n" * 100_000)
        process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE) == 130
        assert errors_of(process) == []


def test_ctrl_c_during_native_code_that_never_returns_to_python():
    code = """if True:
        import pyoxigraph, kgmatch.cli._app as app
        def run(_):
            numbers = " ".join(map(str, range(1000)))
            values = " ".join(f"VALUES ?{name} {{ {numbers} }}" for name in "abcd")
            print("searching", flush=True)
            pyoxigraph.Store().query(f"ASK {{ {values} FILTER (?a + ?b + ?c + ?d < 0) }}")
        app.run = run
        app.main()
    """
    with started(code=code) as process:
        assert process.stdout.readline() == b"searching\n"
        with pytest.raises(subprocess.TimeoutExpired):
            process.wait(0.2)
        process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE) == 130
        assert errors_of(process) == []


def test_a_terminal_gets_a_progress_bar_that_ctrl_c_erases(tmp_path):
    screen, terminal = pty.openpty()
    arguments = ("generate", "sp2bench", "--triples", 10**7, "-o", tmp_path / "a.ttl.xz")
    with started(*arguments, stderr=terminal, env={"TERM": "xterm"}) as process:
        os.close(terminal)
        shown = b""
        while b"%" not in shown:
            shown += os.read(screen, 1000)
        process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE) == 130
        with contextlib.suppress(OSError):  # Linux's way of saying that the terminal is closed.
            while more := os.read(screen, 1000):
                shown += more
    os.close(screen)
    assert b"Generating" in shown
    assert shown.endswith(b"\r\x1b[K")
    assert not (tmp_path / "a.ttl.xz").exists()
