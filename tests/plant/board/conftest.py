import pytest

from harvest_desktop.model import clock
from tests.records.helpers import BERLIN


@pytest.fixture
def in_berlin(monkeypatch):
    monkeypatch.setattr(clock, "local_zone", lambda: BERLIN)
