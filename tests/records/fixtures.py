"""Fixtures that the tests of records, plant, commands and dialogs name in `pytest_plugins`."""

import argon2
import pytest

from harvest_desktop.model import clock
from harvest_desktop.plant.plant import Plant
from harvest_desktop.records import passwords
from tests.records.helpers import Clock, fill


@pytest.fixture
def time(monkeypatch):
    monkeypatch.setattr(clock, "now", moving := Clock())
    return moving


@pytest.fixture
def busy_seconds():
    """Tests that meet a lock need not sit out the program's patience."""
    return 0.05


@pytest.fixture
def empty(tmp_path, time, monkeypatch, busy_seconds):
    monkeypatch.setattr(passwords, "hasher", argon2.PasswordHasher(1, 8, 1))
    with Plant.open(tmp_path / "data", busy_seconds=busy_seconds) as plant:
        yield plant


@pytest.fixture
def filled(empty):
    with empty.transaction():
        fill(empty)
    return empty
