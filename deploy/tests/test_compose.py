"""Starts compose.yaml, and checks every answer while parts of it fail."""

import json
import re
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import grpc
import pytest
from pyroaring import BitMap64
from shell import DEPLOY
from stack import Stack, until

import jxbw

RECORDS = 20_000


def record(n):
    return {"n": n, "parts": [{"kind": n % 7, "size": n % 5}, {"kind": 7, "size": n % 3}]}


def where(condition):
    return BitMap64(filter(condition, range(1, RECORDS + 1)))


ANSWERS = [
    ({}, where(lambda n: True)),
    ({"n": 12_345}, BitMap64([12_345])),
    ({"kind": 3, "size": 2}, where(lambda n: n % 7 == 3 and n % 5 == 2)),
    ([{"size": 4}, {"size": 1}], where(lambda n: n % 5 == 4 and n % 3 == 1)),
    ({"kind": 7, "size": 4}, BitMap64()),
]


@pytest.fixture(scope="module")
def stack(name, binary, images, tmp_path_factory):
    stack = Stack(name, binary, images)
    try:
        stack.up()
        corpus = tmp_path_factory.mktemp("compose") / "corpus.jsonl"
        corpus.write_text("".join(f"{json.dumps(record(n))}\n" for n in range(1, RECORDS + 1)))
        stack.jxbw("build", corpus, "--index", "parts", "--shards", "24", "--replicas", "2")
        yield stack
    finally:
        print(stack.logs())
        stack.compose("down", "--volumes", "--timeout", "5")


@pytest.fixture
def client(stack):
    with jxbw.Client(stack.address, timeout=60) as client:
        yield client


def check_answers(client):
    index = client.index("parts")
    for pattern, ids in ANSWERS:
        assert index.ids(pattern) == ids
        assert [(hit.id, hit.value) for hit in index.search(pattern, limit=50)] == [
            (n, record(n)) for n in ids[:50]
        ]


@contextmanager
def searching(client):
    """Checks answers all through the block. None may fail or be wrong."""
    done = threading.Event()

    def search():
        while not done.wait(0.05):
            check_answers(client)

    with ThreadPoolExecutor(1) as pool:
        searches = pool.submit(search)
        try:
            yield
        finally:
            done.set()
        searches.result()
    check_answers(client)


def test_a_sound_stack(stack, client):
    check_answers(client)
    assert all(node["shards"] > 0 for node in stack.status()["nodes"])
    assert stack.inspect("node-1")["Config"]["User"] == "65532:65532"
    until(lambda: stack.inspect("router")["State"]["Health"]["Status"] == "healthy")


def test_alerts_name_metrics_that_exist(stack):
    exported = set(re.findall(r"^jxbw_\w+", stack.metrics("router") + stack.metrics("node-1"), re.MULTILINE))
    assert set(re.findall(r"jxbw_\w+", (DEPLOY / "prometheus/alerts.yaml").read_text())) <= exported


def test_a_killed_node(stack, client):
    with searching(client), stack.killed("node-1"):
        until(lambda: not stack.node("node-1")["ready"])
        check_answers(client)


def test_a_node_cut_off_from_the_router(stack, client):
    with searching(client), stack.cut_off("node-2", "shards"):
        until(lambda: not stack.node("node-2")["ready"])
        assert stack.node("node-2")["registered"]
        check_answers(client)


def test_a_node_cut_off_from_etcd_alone(stack, client):
    with searching(client), stack.cut_off("node-3", "membership"):
        until(lambda: not stack.node("node-3")["registered"])
        assert stack.node("node-3")["ready"]
        check_answers(client)


def test_without_etcd_reads_go_on_and_writes_fail(stack, client):
    with searching(client), stack.killed("etcd"):
        until(lambda: not stack.status()["etcd_connected"])
        check_answers(client)
        with pytest.raises(grpc.RpcError) as refusal:
            client.index("parts").delete(ids=[1])
        assert refusal.value.code() == grpc.StatusCode.UNAVAILABLE


def test_without_both_copies_an_answer_fails_or_says_it_is_partial(stack, client):
    with stack.killed("node-1", "node-2"):
        with pytest.raises(grpc.RpcError) as refusal:
            client.index("parts").ids({})
        assert refusal.value.code() == grpc.StatusCode.UNAVAILABLE
        with pytest.warns(jxbw.PartialAnswer):
            assert 0 < client.index("parts", allow_partial=True).count({}) < RECORDS
    check_answers(client)


def test_nodes_that_swap_addresses(stack, client):
    def addresses():
        networks = [stack.inspect(node)["NetworkSettings"]["Networks"] for node in nodes]
        return [network[f"{stack.name}_shards"]["IPAddress"] for network in networks]

    nodes = ["node-1", "node-2"]
    before = addresses()
    # Docker hands out the lowest free address, so the node that had the higher one starts first.
    with stack.killed(*sorted(nodes, key=lambda node: before[nodes.index(node)], reverse=True)):
        until(lambda: not any(stack.node(node)["ready"] for node in nodes))
    assert all(new != old for new, old in zip(addresses(), before, strict=True))
    check_answers(client)


def test_the_stack_comes_back_from_its_volumes(stack):
    stack.compose("down")
    stack.up()
    with jxbw.Client(stack.address, timeout=60) as client:
        check_answers(client)
