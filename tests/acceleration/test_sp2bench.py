import pytest
from rdflib import Graph

import kgmatch
from benchmarks import data
from benchmarks.__main__ import main
from benchmarks.experiments import accelerate
from benchmarks.runner.results import read_results


def test_the_official_queries_give_the_published_counts(shared, matcher):
    graph = kgmatch.accelerate(Graph().parse(data.path_of("sp2b-10k")))
    queries = accelerate.queries_for("sp2b-10k")
    assert len(queries) == 17
    for name, text, expected in queries:
        before = matcher.answers
        assert accelerate.ask(graph, text) == expected, name
        if name in ("q4", "q5a", "q5b", "q6"):
            assert matcher.answers > before, name


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_the_quick_benchmark_needs_no_download(tmp_path, monkeypatch):
    monkeypatch.setenv("KGMATCH_DATA", str(tmp_path / "absent"))
    flags = ["--quick", "--case", "*/lookup", "--time-limit", "60", "--out", str(tmp_path)]
    assert main(["accelerate", *flags]) == 0
    (record,) = read_results(tmp_path / "accelerate-quick.json").records
    assert [one.confirmed for one in record.measurements.values()] == [True] * 3
