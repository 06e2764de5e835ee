import bz2
import gzip

import pyoxigraph as ox
import pytest

import kgmatch
from kgmatch.graph._graph import triples_in
from kgmatch_adapters import dbpedia


def texts_in(graph, name=None):
    return set(zip(*map(graph._storage.terms.texts, triples_in(graph._storage, name)), strict=True))


def lines(*numbers):
    return "".join(f"<urn:s{n // 3}> <urn:p> <urn:o{n}> .\n" for n in numbers).encode()


@pytest.fixture(scope="module")
def sample(shared):
    """A folder of dump parts, and its different triples in order."""
    folder = shared / "data/dbpedia/raw/2015-10-sample"
    text = b"".join(bz2.decompress(part.read_bytes()) + b"\n" for part in sorted(folder.iterdir()))
    quads = ox.parse(text, ox.RdfFormat.N_TRIPLES)
    return folder, list(dict.fromkeys(tuple(map(str, quad.triple)) for quad in quads))


@pytest.mark.parametrize("limit", [None, 0, 1, 12_345, 10**9])
def test_a_limit_keeps_the_first_different_triples(sample, limit):
    folder, triples = sample
    assert texts_in(dbpedia.load(folder, limit=limit)) == set(triples[:limit])


@pytest.mark.parametrize("limit", [None, 10**9])
@pytest.mark.parametrize(("name", "bad"), [("faulty-char-*", 56), ("dbpedia_generic_*", 73)])
def test_bad_lines_are_skipped_and_counted(shared, name, bad, limit):
    graph = dbpedia.load((shared / "data/dbpedia/raw").glob(name), limit=limit)
    assert graph.skipped == bad
    assert len(graph) > 0


def test_repeats_and_bad_lines_do_not_use_up_the_limit(tmp_path):
    (tmp_path / "a.ttl").write_bytes(lines(1, 1, 2) + b"<bad iri> <urn:p> 1 .\n" + lines(2, 3, 4))
    graph = dbpedia.load(tmp_path / "a.ttl", limit=3)
    assert ({o for _, _, o in texts_in(graph)}, graph.skipped) == (
        {"<urn:o1>", "<urn:o2>", "<urn:o3>"},
        1,
    )


def test_blank_nodes_of_two_files_count_apart(tmp_path):
    for name in "abc":
        (tmp_path / f"{name}.nt").write_text("_:x <urn:p> <urn:o> .\n")
    assert len(dbpedia.load(tmp_path, limit=2)) == 2


def test_reading_stops_at_the_limit(tmp_path):
    (tmp_path / "a.nt").write_bytes(lines(*range(9)))
    (tmp_path / "b.nt.gz").write_bytes(gzip.compress(lines(*range(9, 99)))[:-20])
    assert len(dbpedia.load(tmp_path, limit=9)) == 9
    with pytest.raises(kgmatch.LoadError, match="cut off"):
        dbpedia.load(tmp_path, limit=100)


def test_per_entity_names_a_graph_after_each_subject(sample):
    folder, triples = sample
    expected = {}
    for triple in triples[:20_000]:
        expected.setdefault(triple[0][1:-1], set()).add(triple)
    graph = dbpedia.load(folder, limit=20_000, per_entity=True)
    assert {str(name): texts_in(graph, name) for name in graph.names} == expected
    assert texts_in(graph, kgmatch.DEFAULT_GRAPH) == set()


def test_per_entity_replaces_the_provenance_graphs_of_quads(tmp_path):
    (tmp_path / "a.tql").write_text("<urn:s> <urn:p> <urn:o> <urn:line:1> .\n")
    assert [str(name) for name in dbpedia.load(tmp_path, limit=5).names] == ["urn:line:1"]
    assert [str(name) for name in dbpedia.load(tmp_path, per_entity=True).names] == ["urn:s"]


@pytest.mark.parametrize("options", [{"limit": -1}, {"limit": 1.5}, {"per_entity": "yes"}, {}])
def test_bad_arguments_and_missing_files_are_errors(tmp_path, options):
    with pytest.raises(kgmatch.KgmatchError, match="must be" if options else "absent"):
        dbpedia.load(tmp_path / "absent.ttl", **options)
