"""One-way links, capacities and hop limits in files, hashes, the store and the command line."""

import sqlite3
from pathlib import Path

import pytest

import netrel
from netrel import InputError, Network, Supply, Unreliability
from tests.processes import call, call_json

ROADS = "from,to,q,oneway,lanes\na,b,0.1,yes,2\nb,c,0.2,no,1.5\nc,a,0.3,-1,inf\nc,d,0.1,,1\n"


@pytest.fixture
def roads():
    Path("roads.csv").write_text(ROADS)
    return netrel.read_network("roads.csv", one_way="oneway", capacity="lanes")


def test_marks_and_capacities_are_read(roads):
    assert roads.links == (("a", "b"), ("b", "c"), ("a", "c"), ("c", "d"))
    assert roads.one_way.tolist() == [True, False, True, False]
    assert roads.capacity.tolist() == [2, 1.5, float("inf"), 1]
    assert netrel.read_network("roads.csv", directed=True, capacity="lanes").network_hash == (
        roads.network_hash
    )
    with pytest.raises(InputError, match=r"--undirected.*--directed"):
        netrel.read_network("roads.csv")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [("yes", "sometimes", "line 2.*is no direction"), ("1.5", "", "line 3.*no capacity")],
)
def test_a_bad_cell_is_named(old, new, cause):
    Path("roads.csv").write_text(ROADS.replace(old, new))
    with pytest.raises(InputError, match=cause):
        netrel.read_network("roads.csv", one_way="oneway", capacity="lanes")


def test_opposite_rows_must_agree_on_their_capacity():
    Path("two.csv").write_text("from,to,q,size\na,b,0.1,1\nb,a,0.1,2\n")
    with pytest.raises(InputError, match="--directed in place of --undirected"):
        netrel.read_network("two.csv", undirected=True, capacity="size")
    assert not netrel.read_network("two.csv", directed=True, capacity="size").notes


@pytest.mark.parametrize("name", ["copy.csv", "copy.graphml"])
def test_they_read_back(roads, name):
    netrel.write_network(roads, name)
    for options in {}, {"directed": True}:
        assert netrel.read_network(name, **options).network_hash == roads.network_hash
    assert Network.from_networkx(roads.to_networkx()).network_hash == roads.network_hash


def test_a_hash_has_them_only_when_given_and_whatever_the_order():
    def hashed(ends, **more):
        return Network("ab", ends, link_failure=0.1, **more).network_hash

    pair = [(0, 1), (1, 0)]
    assert hashed(pair) == hashed(pair, one_way=False)
    assert hashed(pair, one_way=True, capacity=[1, 2]) == hashed(
        pair[::-1], one_way=True, capacity=[2, 1]
    )
    others = [{}, {"one_way": True}, {"one_way": [1, 0]}, {"one_way": [0, 1]}, {"capacity": 1}]
    assert len({hashed(pair, **each) for each in others}) == len(others)


@pytest.mark.parametrize(
    "measure",
    [
        Unreliability(["d"], sources=["a"]),
        Unreliability(sources=["a"], max_hops=2),
        Unreliability(["b", "d"], sources=["a"], min_flow=2.5),
        Supply(["a"], demand={"b": 1, "d": 1.5}),
        Supply(["a"], capacities=False),
    ],
)
def test_a_run_is_resumed_from_the_store_alone(roads, measure):
    first = netrel.estimate(roads, measure, method="cuts", samples=400, seed=3)
    longer = netrel.resume(first.run_id, samples=4000)
    exact = netrel.estimate(roads, measure)
    assert (longer.run_id, longer.samples) == (first.run_id, 4000)
    assert abs(longer.value - exact.value) <= 4 * longer.std_error
    query = (
        "SELECT one_way_links, max_hops, min_flow, exact_value FROM run_metrics WHERE run_id = 1"
    )
    with sqlite3.connect("netrel.db") as store:
        assert store.execute(query).fetchone() == (2, exact.max_hops, exact.min_flow, exact.value)


def test_the_command_line_and_campaigns(roads, capsys):
    read = "roads.csv", "--one-way", "oneway", "--capacity", "lanes", "-s", "a"
    flow = call_json(capsys, "estimate", *read, "-t", "b", "--min-flow", "3.5")
    assert flow["value"] == pytest.approx(1 - 0.9 * 0.8 * 0.7)
    short = call_json(capsys, "supply", *read, "-t", "d", "--demand", "3")
    assert short["value"] == pytest.approx(3 - 0.9 * (1 - 0.3 * (1 - 0.9 * 0.8)))
    assert (short["capacities"], short["loads"]) == (True, [])
    text = call(capsys, "supply", *read)[1]
    assert "Demand not served" in text
    assert "downtime_hours" not in text
    assert "--measure supply" in call_json(capsys, "estimate", *read, "--demand", "3")["notes"][-1]
    assert "--node-table" in call(capsys, "supply", *read, "--demand", "people")[2]
    assert call_json(capsys, "info", "roads.csv", "--directed")["unused_columns"] == ["lanes"]
    Path("study.toml").write_text(
        '[[experiments]]\nnetwork = "roads.csv"\none_way = "oneway"\ncapacity = "lanes"\n'
        'sources = ["a"]\nterminals = ["b"]\nmin_flow = [1, 3.5]\nmethods = ["exact"]\n'
    )
    assert call(capsys, "campaign", "run", "study.toml")[0] == 0
    assert flow["value"] in netrel.runs(campaign="study").column("value")


def test_a_new_link_works_both_ways(roads):
    measure = Unreliability(["a"], sources=["d"])
    best = netrel.improve(roads, measure, new_link_failure=0.5, store=False).candidates[0]
    assert (best.nodes, best.loss) == (("a", "d"), 0.5)


@pytest.mark.parametrize(
    ("measure", "method", "cause"),
    [
        (None, "auto", "one-way links; give each source with -s"),
        (netrel.ConnectedPairs(), "auto", "does not take those"),
        (Unreliability(sources=["a"]), "turnip", "not take one-way links; use auto, exact, cuts"),
        (Unreliability(sources=["a"], max_hops=2), "rvr", "not take a hop limit; use auto"),
        (Unreliability(sources=["a"], min_flow=1), "auto", "needs terminals"),
        (Unreliability(["a", "b"], max_hops=1), "auto", "needs sources"),
    ],
)
def test_what_is_not_taken_is_refused_by_name(roads, measure, method, cause):
    with pytest.raises(InputError, match=cause):
        netrel.estimate(roads, measure, method=method, store=False)


def test_a_flow_needs_capacities():
    network = netrel.read_network("bridge", link_failure=0.1)
    with pytest.raises(InputError, match="give --capacity"):
        netrel.estimate(network, Unreliability([1, 4], min_flow=1), store=False)
