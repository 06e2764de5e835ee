import threading
from http.server import HTTPServer

import pytest

from tests.sparql.endpoint import Endpoint
from tests.sparql.hosts import HOSTS, Host
from tests.sparql.table import DATA


@pytest.fixture(params=HOSTS)
def kind(request):
    return request.param


@pytest.fixture
def host(kind):
    return Host(kind, DATA)


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    with HTTPServer(("127.0.0.1", 0), Endpoint) as running:
        running.requests = []
        running.url = f"http://127.0.0.1:{running.server_port}/"
        running.service = f"SERVICE <{running.url}>"
        threading.Thread(target=running.serve_forever, args=(0.01,), daemon=True).start()
        yield running
        running.shutdown()
