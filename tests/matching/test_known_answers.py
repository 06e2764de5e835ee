"""Eighty patterns over real files, with answers from other implementations."""

import json

import pytest

import kgmatch


@pytest.mark.parametrize(
    ("name", "path"),
    [("sp2b-250k", "sp2bench/sp2b-250k.n3.gz"), ("dbpedia-en", "dbpedia/dbpedia-en.nt.gz")],
)
def test_every_known_answer(shared, name, path):
    graph = kgmatch.load(shared / "data" / path)
    lines = (shared / "cases" / f"{name}.jsonl").read_text().splitlines()
    assert len(lines) == 40
    for case in map(json.loads, lines):
        for answer in case["answers"]:
            keys = case["key_order"][: answer["keys"]]
            limit = answer["more_than"] + 1 if "more_than" in answer else None
            matches = kgmatch.match(graph, case["pattern"], keys, limit=limit)
            if limit:
                assert matches.count() == limit, (case["id"], keys)
            else:
                assert matches.count() == answer["matches"], (case["id"], keys)
                assert matches.totals() == answer["set_sizes"], (case["id"], keys)
