import json
from decimal import Decimal

import grpc
import pytest
from pyroaring import BitMap64

from jxbw import Client, Pattern

CATION = {"symbol": "N", "charge": 1}


def test_search_gives_records_as_they_came(molecules, lines):
    hits = molecules.search(CATION)
    assert hits.generation == molecules.min_generation
    records = list(hits)
    assert [(record.id, record.json) for record in records] == [(1, lines[0]), (4, lines[3])]
    assert records[0].value["mass"] == Decimal("18.04")


def test_ids_and_counts(molecules):
    assert molecules.ids(CATION) == BitMap64([1, 4])
    assert molecules.ids({}, after=2, limit=3) == BitMap64([3, 4, 5])
    assert molecules.count(CATION) == 2
    assert molecules.count("nowhere") == 0
    assert molecules.ids("nowhere") == BitMap64()
    assert list(molecules.search("nowhere")) == []
    assert [list(ids) for ids in molecules.ids_of_each([CATION, "nowhere", None])] == [[1, 4], [], [3]]


def test_root_and_extended_patterns(molecules):
    assert list(molecules.ids({"name": "alphamine"})) == [1, 7]
    assert list(molecules.ids(Pattern({"name": "alphamine"}, root=True))) == [1]
    one_atom = {"symbol": {"$in": ["N", "P"]}, "charge": {"$gt": 0}}
    assert list(molecules.ids(Pattern(one_atom, extended=True))) == [1, 4, 5]
    assert molecules.count(one_atom) == 0


def test_fields_and_where_matched(molecules):
    _, record = molecules.search(CATION, fields=["/name", "/tags/*"], where_matched=True)
    assert record.value == {"/name": "deltazine", "/tags/*": ["soluble", "solvent"]}
    assert record.matched_at == ("/structure/atoms/1",)


def test_get_passes_over_unused_ids(molecules):
    records = molecules.get(BitMap64([2, 1, 2**40]), fields="/name")
    assert [record.value for record in records] == [{"/name": "alphamine"}, {"/name": "betanol"}]


def test_a_sample_follows_its_seed(molecules):
    chosen = molecules.ids({}, sample=3, seed=7)
    assert len(chosen) == 3
    assert [record.id for record in molecules.search({}, sample=3, seed=7)] == list(chosen)
    assert any(molecules.ids({}, sample=3, seed=seed) != chosen for seed in range(5))


def test_pages_keep_their_generation_across_a_write(index):
    index.ingest({"n": n} for n in range(5))
    first = index.page({}, size=3)
    index.delete(ids=[4])
    second = index.page({}, size=3, token=first.next_token)
    assert [record.id for record in first.records + second.records] == [1, 2, 3, 4, 5]
    assert (second.generation, second.next_token) == (first.generation, None)


def test_facets(molecules):
    tags = molecules.facets("/tags/*", top=2)
    assert (tags.counts, tags.distinct_values) == ([("soluble", 5), ("salt", 4)], 4)
    assert molecules.facets("/assay/lab", CATION).counts == [("North", 1), ("South", 1)]
    assert molecules.facets("/name", None).counts == [("gammide", 1)]


def test_schema(molecules):
    schema = molecules.schema(depth=1)
    assert schema.records == 8
    assert {path.pointer: path.records for path in schema.paths}["/assay"] == 5
    assert max(path.depth for path in schema.paths) == 1


def test_explain(molecules):
    work = molecules.explain(CATION)
    assert (work.hits, len(work.paths)) == (2, 2)


def test_diagnose_names_a_near_twin(molecules):
    (finding,) = molecules.diagnose({"batch": 30}).findings
    assert {"batch": "30"} in [json.loads(twin.pattern) for twin in finding.twins]


def test_errors_come_from_the_call_itself(molecules, index):
    with pytest.raises(grpc.RpcError) as unknown:
        index.search({})
    assert unknown.value.code() == grpc.StatusCode.NOT_FOUND
    with pytest.raises(grpc.RpcError) as invalid:
        molecules.search(Pattern({"$near": 1}, extended=True))
    assert invalid.value.code() == grpc.StatusCode.INVALID_ARGUMENT


def test_dropped_streams_free_the_server(serve):
    with serve("--max-concurrent", "1") as address, Client(address, timeout=60) as client:
        index = client.index("wide")
        index.ingest(["x" * 2**20] * 24)
        for _ in range(3):
            assert next(index.search(Pattern({"$prefix": "x"}, extended=True))).id == 1
