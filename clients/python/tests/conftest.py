"""A live `jxbw serve`, from the binary that the variable JXBW names."""

import json
import os
import subprocess
import threading
import uuid
from contextlib import contextmanager
from pathlib import Path

import pytest

import jxbw


@pytest.fixture(scope="session")
def repository():
    return Path(__file__).parents[3]


@pytest.fixture(scope="session")
def serve(tmp_path_factory):
    @contextmanager
    def start(*flags):
        data = tmp_path_factory.mktemp("data")
        command = [os.environ["JXBW"], "serve", "--data", data, "--listen", "127.0.0.1:0", *flags]
        with subprocess.Popen([*command, "--log-format", "json"], stderr=subprocess.PIPE) as server:
            try:
                events = map(json.loads, server.stderr)
                address = next(event["address"] for event in events if event["message"] == "listening")
                threading.Thread(target=server.stderr.read, daemon=True).start()
                yield address
            finally:
                server.kill()

    return start


@pytest.fixture(scope="session")
def address(serve):
    with serve() as address:
        yield address


@pytest.fixture(scope="session")
def client(address):
    with jxbw.Client(address, timeout=120) as client:
        yield client


@pytest.fixture
def index(client):
    """An index that does not exist yet."""
    return client.index(uuid.uuid4().hex)


@pytest.fixture(scope="session")
def lines(repository):
    return (repository / "examples/molecules.jsonl").read_text().splitlines()


@pytest.fixture(scope="session")
def molecules(client, lines):
    index = client.index("molecules")
    index.ingest(map(jxbw.Raw, lines), shards=3)
    return index
