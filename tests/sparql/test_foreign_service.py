"""Someone else's SERVICE beside ours, served from this process on the loopback interface."""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import unquote_plus

import pytest

from tests.sparql.table import BLOCK

ANSWER = {
    "head": {"vars": ["a", "city"]},
    "results": {
        "bindings": [
            {"a": {"type": "uri", "value": "urn:x:ann"}, "city": {"type": "literal", "value": "Oz"}}
        ]
    },
}


class Endpoint(BaseHTTPRequestHandler):
    def do_GET(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.requests.append(unquote_plus(self.path + body.decode()))
        content = json.dumps(ANSWER).encode()
        self.send_response(200)
        self.send_header("Content-Type", "application/sparql-results+json")
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(content)

    do_POST = do_GET

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    with HTTPServer(("127.0.0.1", 0), Endpoint) as running:
        running.requests = []
        running.service = f"SERVICE <http://127.0.0.1:{running.server_port}/>"
        threading.Thread(target=running.serve_forever, args=(0.01,), daemon=True).start()
        yield running
        running.shutdown()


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
