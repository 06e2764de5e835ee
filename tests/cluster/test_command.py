import contextlib
import socket

import psutil
import pytest

from kgmatch.cli import _cluster

EDGE = "?a :p ?b"


@pytest.fixture
def scheduler(client):
    return ["--scheduler", client.scheduler.address]


def test_shards_answer_as_the_files_do(cli, collection, scheduler, tmp_path):
    files, folder = collection[1], tmp_path / "shards"
    built = cli("index", *files, "-o", folder, "--shards", 2, *scheduler)
    assert (built.status, built.out) == (0, "")
    assert "39 named graphs to 2 shards" in built.err
    for flags in (["-p", EDGE], ["-p", EDGE, "--limit", 3], ["-p", "?a :bnod :n99 ; :only :n1"]):
        expected = cli("contains", *files, *flags)
        assert cli("contains", folder, *flags) == expected
        assert cli("contains", folder, *flags, *scheduler) == expected
    assert "did you mean :bond?" in expected.err
    count = ["-p", EDGE, "-k", "a,b", "--count"]
    assert cli("match", folder, *count) == cli("match", *files, *count)


def test_match_on_a_scheduler(cli, collection, scheduler, tmp_path):
    assert cli("index", collection[2], "-o", tmp_path / "all.kgm").status == 0
    for flags in ([], ["--count"], ["--in-graph", ":g3", "--format", "jsonl"]):
        command = ["match", tmp_path / "all.kgm", "-p", EDGE, "-k", "a", *flags]
        expected = cli(*command)
        assert expected.out
        assert cli(*command, *scheduler) == expected


def test_without_a_scheduler_a_cluster_is_started(cli, client, tmp_path, monkeypatch):
    # Starting a second one would take most of these tests' time.
    monkeypatch.setattr(_cluster, "local_cluster", lambda _: contextlib.nullcontext(client.cluster))
    (tmp_path / "a.gfu").write_text("#water\n2\nO\nH\n1\n0 1\n")
    assert cli("index", tmp_path / "a.gfu", "-o", tmp_path / "shards", "--shards", 2).status == 0
    assert cli("contains", tmp_path / "shards", "-p", "?x a label:O", "--count").out == "1\n"


def test_that_cluster_listens_on_the_loopback_address_only(client):
    processes = [psutil.Process(), *psutil.Process().children(recursive=True)]
    sockets = [one for process in processes for one in process.net_connections()]
    assert {one.laddr.ip for one in sockets if one.status == psutil.CONN_LISTEN} == {"127.0.0.1"}


def test_mistakes(cli, collection, scheduler, tmp_path, monkeypatch):
    _, files, folder = collection
    monkeypatch.setattr(_cluster, "_SECONDS_TO_CONNECT", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        nobody = "tcp://{}:{}".format(*deaf.getsockname())
        for arguments, message in [
            (["index", files[0], "-o", tmp_path / "new", *scheduler], "add --shards"),
            (["index", "-", "-o", tmp_path / "new", "--shards", 2], "not stdin"),
            (["contains", files[0], "-p", EDGE, *scheduler], "DATA is one folder"),
            (["contains", folder, files[0], "-p", EDGE], "give its own path"),
            (["contains", folder, "-p", EDGE, "--graph-per-file"], "leave out"),
            (["match", folder, "-p", EDGE, *scheduler], "DATA is one .kgm file"),
            (["contains", folder, "-p", EDGE, "--scheduler", nobody], "cannot connect"),
            (["contains", folder, "-p", EDGE, "--scheduler", "x://y"], "cannot connect"),
        ]:
            outcome = cli(*arguments)
            assert (outcome.status, outcome.out) == (2, "")
            assert message in outcome.err
