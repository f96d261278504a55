import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def binary():
    """The jxbw under test, which the variable JXBW names."""
    return Path(os.environ["JXBW"]).resolve()
