import contextlib
import os
import signal
from importlib import import_module
from random import Random

import kgmatch
from kgmatch.graph._graph import triples_in
from tests.containment.brute_force import random_collection

PREFIX = "PREFIX : <urn:x:> "


def write_collection(folder, n_files=3):
    """Each graph's triples are dealt out over all the files."""
    chance = Random("shards")
    graphs = random_collection(chance, 40)
    lines = [f":g{n} {{ {' '.join(t)} }}\n" for n, g in enumerate(graphs) for t in sorted(g)]
    lines += [":n1 :p :n2 . :n2 :only :n3 .\n"]
    chance.shuffle(lines)
    files = [folder / f"part{number}.trig" for number in range(n_files)]
    for number, file in enumerate(files):
        file.write_text(PREFIX + "".join(lines[number::n_files]))
    return graphs, files


def trig(path, text):
    path.write_text(PREFIX + text)
    return path


def contents(graph):
    """Everything that a Graph says, as text, with its named graphs in order."""
    storage = graph._storage

    def triples(name):
        return sorted(zip(*map(storage.terms.texts, triples_in(storage, name)), strict=True))

    graphs = [(name, triples(name)) for name in (*graph.names, kgmatch.DEFAULT_GRAPH)]
    return graphs, list(storage.prefixes.items()), graph.skipped, len(graph)


def shard_files(folder):
    return sorted(folder.glob("shard-*"))


def identities(files):
    return {file.name: (file.stat().st_ino, file.stat().st_mtime_ns) for file in files}


@contextlib.contextmanager
def before_each_call(client, module, name, action):
    """On the workers, call `action` with the arguments of each call of a function."""

    def patch():
        original = getattr(import_module(module), name)

        def patched(*arguments, **options):
            action(*arguments)
            return original(*arguments, **options)

        patched.original = original
        setattr(import_module(module), name, patched)

    def restore():
        current = getattr(import_module(module), name)
        setattr(import_module(module), name, getattr(current, "original", current))

    client.run(patch)
    try:
        yield
    finally:
        client.run(restore, on_error="ignore")


def dying_once(marker, after):
    """An action that kills the first worker to get past so many calls."""
    calls = []

    def die(*_):
        calls.append(None)
        if len(calls) > after:
            with contextlib.suppress(FileExistsError):
                marker.touch(exist_ok=False)
                os.kill(os.getpid(), signal.SIGKILL)

    return die
