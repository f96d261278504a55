"""Running the tools that an operator runs."""

import subprocess
from pathlib import Path

DEPLOY = Path(__file__).resolve().parents[1]


def run(*command, **options):
    """The command's standard output. It must succeed."""
    done = subprocess.run(command, stdout=subprocess.PIPE, text=True, timeout=300, **options)
    assert done.returncode == 0, f"{command} exited with {done.returncode}:\n{done.stdout}"
    return done.stdout
