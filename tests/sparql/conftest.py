import pytest

from tests.sparql.hosts import HOSTS, Host
from tests.sparql.table import DATA


@pytest.fixture(params=HOSTS)
def kind(request):
    return request.param


@pytest.fixture
def host(kind):
    return Host(kind, DATA)
