"""The build hook that generates `jxbw.v1` from the published protos."""

import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


# The base class has type parameters in some versions of hatchling only.
class GenerateStubs(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        root = Path(self.root)
        # A source distribution has no protos: it holds the stubs already.
        if (root / "PKG-INFO").exists():
            return
        protos, source = root.parent.parent / "proto", root / "src"
        package = source / "jxbw/v1"
        shutil.rmtree(package, ignore_errors=True)
        outputs = [f"--{kind}_out={source}" for kind in ("python", "grpc_python", "mypy", "mypy_grpc")]
        files = sorted(protos.glob("jxbw/v1/*.proto"))
        protoc = [sys.executable, "-m", "grpc_tools.protoc", f"--proto_path={protos}"]
        subprocess.run([*protoc, *outputs, *files], check=True)
        (package / "__init__.py").touch()
