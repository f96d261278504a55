"""The other ways to call a server: the examples, and a client that knows only reflection."""

import json
import re
import subprocess
import sys

PATTERN = '{"symbol":"N","charge":1}'


def output(*command):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, timeout=120).stdout


def test_the_case_study(repository, address, molecules):
    prompt = output(sys.executable, repository / "examples/case_study.py", "--router", address)
    assert prompt.startswith("Of 8 compounds, 2 have a cationic nitrogen atom")
    sample = {int(id): json.loads(text) for id, text in re.findall(r"^\[(\d+)\] (.*)", prompt, re.MULTILINE)}
    assert {id: fields["/name"] for id, fields in sample.items()} == {1: "alphamine", 4: "deltazine"}


def test_ruby(repository, address, molecules, lines, tmp_path):
    protos = repository / "proto"
    files = protos.glob("jxbw/v1/*.proto")
    output("grpc_tools_ruby_protoc", "-I", protos, f"--ruby_out={tmp_path}", f"--grpc_out={tmp_path}", *files)
    hits = output(
        "ruby", "-I", tmp_path, repository / "examples/ruby/search.rb", address, "molecules", PATTERN
    )
    assert hits == f"1\t{lines[0]}\n4\t{lines[3]}\n"


def test_buf_curl_by_reflection(address, molecules):
    curl = ["buf", "curl", "--protocol", "grpc", "--http2-prior-knowledge"]
    assert "jxbw.v1.IndexService/Search" in output(*curl, "--list-methods", f"http://{address}").split()
    request = {"index": "molecules", "pattern": {"json": PATTERN}, "results": {"output": "OUTPUT_IDS"}}
    reply = output(*curl, "--data", json.dumps(request), f"http://{address}/jxbw.v1.IndexService/Search")
    assert json.loads(reply)["hits"]["ids"] == ["1", "4"]


def test_the_manual(repository, address, tmp_path):
    """Runs the Python blocks of docs/api.md, whose results are assertions."""
    blocks = re.findall(r"```python\n(.*?)```", (repository / "docs/api.md").read_text(), re.DOTALL)
    assert blocks
    script = "".join(blocks).replace("127.0.0.1:7700", address)
    subprocess.run([sys.executable, "-c", script], cwd=repository, check=True, timeout=120)
