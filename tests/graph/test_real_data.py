"""Published files, against their published counts and against pyoxigraph."""

import bz2
import gzip
from itertools import islice

import numpy as np
import pyoxigraph as ox
import pytest

import kgmatch
from kgmatch.graph._graph import triples_in
from tests.graph.support import triples


@pytest.mark.parametrize(
    ("name", "size", "skipped"),
    [
        ("dbpedia/raw/faulty-char-instance-types_lang_ga.ttl.bz2", 8_542, 56),
        ("dbpedia/raw/dbpedia_generic_2019.08.30_infobox-properties_lang=de.ttl.bz2", 27, 73),
        ("dbpedia/raw/sorttest_us.ttl", 781, 0),
        ("sp2bench/sp2b-50k.n3.gz", 50_168, 0),
        ("hierarchies/physh_skos_compat.ttl.gz", 25_428, 0),
        ("hierarchies/dbpedia-ontology.owl.gz", 34_544, 0),
    ],
)
def test_published_counts(shared, name, size, skipped):
    graph = kgmatch.load(shared / "data" / name, on_error="skip")
    assert (len(graph), graph.skipped) == (size, skipped)


def test_collections(shared):
    folder = shared / "data/named-graphs"
    nanopubs = kgmatch.load(folder / "nanopubs-coda.tar.gz")._storage.graphs
    assert (len(nanopubs.names), nanopubs.starts[-1]) == (12_420, 98_747)
    pathways = kgmatch.load(folder / "wikipathways-sars-cov-2.tar.gz", graph_per_file=True)
    assert (len(pathways.names), pathways._storage.graphs.starts[-1]) == (45, 43_497)


def test_dump_parts_hold_what_pyoxigraph_reads(shared):
    folder = shared / "data/dbpedia/raw/2015-10-sample"
    text = b"".join(bz2.decompress(path.read_bytes()) for path in folder.iterdir())
    parsed = [tuple(map(str, quad.triple)) for quad in ox.parse(text, ox.RdfFormat.N_TRIPLES)]
    assert len(parsed) == 80_021
    assert triples(kgmatch.load(folder)) == set(parsed)


def test_a_large_dump_holds_its_lines(shared):
    path = shared / "data/dbpedia/dbpedia-en.nt.gz"
    graph = kgmatch.load(path)
    assert len(graph) == 832_348
    with gzip.open(path, "rt", encoding="utf-8") as lines:
        sample = {tuple(line.split(" ")[:3]) for line in islice(lines, 0, None, 97)}
    rows = np.stack(triples_in(graph._storage, None), axis=1).astype(np.int64)
    wanted = np.array([list(map(graph._storage.terms.find, triple)) for triple in sample])
    weights = len(graph._storage.terms) ** np.arange(3)
    assert wanted.min() >= 0
    assert np.isin(wanted @ weights, rows @ weights).all()
