import gzip
import json

import jsonschema
import pytest

from agent import InputError, load_config
from agent.config.files import replacing
from agent.config.fingerprints import network_digest
from agent.config.planning import plan_all, plan_one
from agent.config.schema import json_schema
from tests.helpers import PAPER5, ROOT, paper5, ring


def with_first(**fields):
    data = paper5()
    data["agents"][0] |= fields
    return data


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("[1]", "must be an object"),
        ('{\n"agents": [\n', "ends early"),
        ('{\n// five\n"agents": []}', "line 2: JSON allows no comments"),
        ('{"agents": [\n{"id": 1},\n]}', "line 2: JSON allows no trailing comma"),
        ("{'agents': []}", "double quotes"),
        ('{"drop": 0, "drop": 0.5}', "'drop' stands twice"),
        pytest.param("[" * 100_000, "nested too deeply", id="deep"),
        pytest.param("[" + "{}," * 6_000_000 + "{}]", "6 million", id="wide"),
        pytest.param("9" * 5000, "1e18", id="long number"),
        (b"\x89PNG\r\n\0\0\0", "no text file"),
        (b"\x1f\x8bnot gzip", "damaged"),
        ({}, "agents: is missing"),
        ({"agents": []}, "agents: is empty"),
        (paper5(tolerence=1), "did you mean 'tolerance'"),
        (with_first(vale=1), "agents[0]: unknown key 'vale': did you mean 'value'"),
        (paper5(links=[{"from": 1, "too": 2}]), "did you mean 'to'"),
        (paper5(links=[[1, 9]]), "links[0]: there is no agent 9"),
        (paper5(links=[[1, 2, 0.5]]), "links[0]: write a link as"),
        (paper5(links="All"), 'links: must be a list of links, or "all"'),
        (ring([1] * 1001, links="all"), '"all" serves up to 1,000 agents'),
        (with_first(id="2"), "duplicate id 2"),
        (with_first(id=True), "integer or a name"),
        (with_first(id="a\x1b[0m"), "control character"),
        (with_first(address="localhost:9002"), "duplicate address 127.0.0.1:9002"),
        (with_first(address="::1:9000"), "[v6]:port"),
        (with_first(address="10.0.0.256:9000"), "no IP address or host name"),
        (with_first(address="0.0.0.0:9000"), "no single host"),
        (with_first(value=float("nan")), "agents[0].value: is NaN"),
        (with_first(value=float("inf")), "too large"),
        (with_first(value=1e19), "too large"),
        (with_first(value="4"), "must be a number"),
        (with_first(value=True), "must be a number"),
        (with_first(value={"a": 1}), "give all the same"),
        (with_first(weight=-1), "agents[0].weight"),
        (with_first(weight=1e-12), "0 or from 1e-09"),
        (with_first(max=3), '"problem": "dispatch"'),
        (ring([{"min": 2, "max": 1}], problem="dispatch"), "below min"),
        (ring([{}], problem="dispatch", leader={"demand": 1, "contacts": [4]}), "no agent 4"),
        (ring([{"value": dict.fromkeys("abcdefghij", 1)}]), "do not fit a datagram"),
        (ring(range(4097)), "limit is 4,096"),
        (paper5(edges=[]), "did you mean 'links'"),
        (paper5(drop=1), "below 1"),
        (paper5(tolerance=0), "tolerance: must be from 1e-15"),
        (paper5(two_way="yes"), "two_way: must be a valid boolean"),
        (paper5(version=2), "reads version 1"),
        (paper5(multicast="10.0.0.1:9"), "no multicast group"),
        (ring([1, 2], links=[[1, 2], [2, 1], {"from": 1, "to": 2, "drop": 0.1}]), "keep one"),
        (ring([1, 2, 3], links=[[1, 2], [2, 1], [1, 3]]), "agent 3 is heard by nobody"),
        (ring([1, 2, 3], links=[[1, 2], [2, 1], [3, 1]]), "agent 3 is reached by nobody"),
        (ring([{"value": 1, "weight": 0}]), 'every "weight" is 0'),
        (ring([{"demand": 1}], problem="dispatch"), "no agent has capacity"),
        (ring([1, {}]), 'no "value" for agent 2'),
        (paper5(algorithm="plain"), "add --rounds"),
    ],
)
def test_a_bad_config_gets_one_line_with_the_file_and_the_cause(write, content, message):
    path = write(content)
    with pytest.raises(InputError) as refusal:
        plan_all(load_config(path))
    assert str(refusal.value).startswith(f"{path}: ")
    assert message in str(refusal.value)
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_config_reads_the_same_however_it_was_saved(write, encoding):
    text = json.dumps({"agents": [{"id": " Zürich ", "value": 1}]}, ensure_ascii=False, indent=1)
    saved = text.replace("\n", "\r\n").encode(encoding)
    assert load_config(write(saved)).ids == ["Zürich"]
    assert load_config(write(gzip.compress(saved))).ids == ["Zürich"]


def test_a_gzip_bomb_is_refused(write):
    with pytest.raises(InputError, match="more than 64 MiB"):
        load_config(write(gzip.compress(b" " * 2**20) * 2000))


def test_repeats_self_links_and_the_spelling_of_ids_change_nothing():
    noisy = paper5()
    noisy["links"] += [[1, 1], ["1", "2"], {"from": 5, "to": 4}]
    noisy["agents"].reverse()
    assert load_config(noisy).link_count == 8
    assert plan_all(load_config(noisy)) == plan_all(load_config(PAPER5))


def test_the_drop_option_leaves_a_links_own_drop_alone():
    data = ring([1, 2], links=[[1, 2], {"from": 2, "to": 1, "drop": 0.8}], drop=0.5)
    assert load_config(data, drop=0.1).weakest_links(5) == [(2, 1, 0.8), (1, 2, 0.1)]


def test_the_fingerprint_covers_what_all_must_agree_on_and_nothing_else():
    def fingerprint(data):
        return plan_one(load_config(data), 1, rounds=1).fingerprint

    usual = fingerprint(paper5())
    assert fingerprint(with_first(value=None, address="pi:1") | {"drop": 0}) == usual
    for change in ({"run_id": "b"}, {"tolerance": 1}, {"two_way": True}, {"algorithm": "plain"}):
        assert fingerprint(paper5(**change)) != usual


def test_hosts_that_differ_on_the_leader_have_different_fingerprints():
    def fingerprint(demand, *contacts):
        leader = {"demand": demand, "contacts": list(contacts)} if contacts else None
        return network_digest(
            load_config(ring([{"max": 9}] * 3, problem="dispatch", leader=leader))
        )

    assert fingerprint(3, 1, 2) == fingerprint(3.0, "2", 1)
    assert len({fingerprint(*x) for x in [(3, 1, 2), (4, 1, 2), (3, 1), (3, 2), (0,)]}) == 5


def test_the_shipped_schema_is_the_models_and_fits_the_examples():
    schema = json.loads((ROOT / "agent" / "config.schema.json").read_text("utf-8"))
    assert schema == json_schema(), "run `make generated`"
    for path in (ROOT / "configs").glob("*.json"):
        data = json.loads(path.read_text()) | {"$schema": "config.schema.json"}
        jsonschema.validate(data, schema)
        config = load_config(data)
        assert path.stem == "robots" or plan_all(config)  # a program's config needs no values
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(paper5(links=[[1]]), schema)


def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(write, tmp_path):
    path = write("old")
    with pytest.raises(KeyboardInterrupt), replacing(path, force=True) as file:
        file.write(b"new")
        raise KeyboardInterrupt
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_text() == "old"


@pytest.mark.parametrize("algorithm", ["robust", "tree"])
def test_all_links_by_a_word_are_the_same_network_as_by_a_list(algorithm):
    pairs = [[i, j] for i in range(1, 6) for j in range(1, 6) if i != j]
    word, listed = (load_config(paper5(links=x, algorithm=algorithm)) for x in ("all", pairs))
    assert (word.in_links, word.out_links) == (listed.in_links, listed.out_links)
    assert plan_one(word, 0).fingerprint == plan_one(listed, 0).fingerprint
