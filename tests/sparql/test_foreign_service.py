"""Someone else's SERVICE beside ours, served from this process on the loopback interface."""

import pytest

from tests.sparql.table import BLOCK


@pytest.mark.parametrize("order", ["{ours} {theirs}", "{theirs} {ours}"])
def test_it_is_sent_its_own_text_and_joined(host, server, order):
    group = order.format(ours=BLOCK, theirs=server.service + " { ?a :livesIn ?city }")
    rows = host.values(f"SELECT ?a ?city (km:size(?paper) AS ?n) {{ {group} FILTER(?a = :ann) }}")
    assert rows == [("ann", "Oz", "3")]
    assert all("livesIn" in request and "hybrid" not in request for request in server.requests)


@pytest.mark.parametrize("kind", ["rdflib", "oxigraph"])
def test_our_names_inside_it_are_its_own_business(host, server):
    group = server.service + " { ?a :livesIn ?city FILTER km:theirs(?a) }"
    assert host.values(f"SELECT ?a ?city {{ {group} }}") == [("ann", "Oz")]
    assert "theirs" in server.requests[0]


@pytest.mark.parametrize("kind", ["oxigraph", "oxrdflib"])
def test_a_block_does_not_make_the_host_download_a_graph(host, server):
    assert host.rows(f"SELECT ?a FROM <{server.url}> {{ {BLOCK} }}") == []
    host.update(f"INSERT {{ ?a :n 1 }} USING <{server.url}> WHERE {{ {BLOCK} }}")
    assert server.requests == []
