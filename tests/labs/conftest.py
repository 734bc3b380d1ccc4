"""The examples for laboratory stacks. `make test-labs` runs them, and none may go online."""

import socket
from importlib.util import find_spec

import pytest

if not all(map(find_spec, ("qm", "laboneq", "qibolab"))):
    collect_ignore_glob = ["test_*.py"]


@pytest.fixture(autouse=True)
def _offline(monkeypatch):
    def refuse(self, address):
        raise AssertionError(f"A connection to {address} was tried.")

    monkeypatch.setattr(socket.socket, "connect", refuse)
