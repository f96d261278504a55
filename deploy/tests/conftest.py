import os
import uuid
from pathlib import Path

import pytest
import stand_ins
from shell import run
from stack import Stack


@pytest.fixture(scope="session")
def binary():
    """The jxbw under test, which the variable JXBW names."""
    return Path(os.environ["JXBW"]).resolve()


@pytest.fixture(scope="session")
def name():
    """What this run's images, networks and containers are called."""
    return f"jxbw{uuid.uuid4().hex[:8]}"


@pytest.fixture(scope="session")
def images(name, binary, tmp_path_factory):
    """The stand-in images, and jxbw's own built from them, by the variables that name them to Compose."""
    tags = stand_ins.make(name, binary, tmp_path_factory.mktemp("images")) | {"JXBW_IMAGE": f"{name}:jxbw"}
    try:
        Stack(name, binary, tags).compose("build", "router")
        yield tags
    finally:
        run("docker", "rmi", "--force", *reversed(tags.values()))
        # The build stage has no tag, but inherits its stand-in's label.
        run("docker", "image", "prune", "--force", f"--filter=label={name}")
