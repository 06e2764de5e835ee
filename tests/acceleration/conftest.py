import math

import pytest

from kgmatch.acceleration import _race, _table, _walk


class Matcher:
    """Counts the answers that came from the matcher, and sets when it takes over."""

    def __init__(self, monkeypatch):
        self.answers = 0
        self._monkeypatch = monkeypatch
        rows = _table.Table.rows

        def counted(*arguments, **options):
            self.answers += 1
            return rows(*arguments, **options)

        monkeypatch.setattr(_table.Table, "rows", counted)

    def takes_over_at(self, step):
        """Whatever it costs, and however simple the pattern."""
        self._monkeypatch.setattr(_walk, "STEPS_PER_TICK", step)
        self._monkeypatch.setattr(_race, "SECONDS_PER_STEP", math.inf)
        self._monkeypatch.setattr(_race, "LEAST_RELATIONS", 1)


@pytest.fixture
def matcher(monkeypatch):
    return Matcher(monkeypatch)
