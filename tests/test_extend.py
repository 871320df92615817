"""Outside methods: the example, on a real cluster too, and the ways in which one goes wrong."""

import shlex
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from distributed import LocalCluster

import netrel
from netrel._methods.plugins import known
from netrel._methods.registry import METHOD_NAMES
from tests import oracle
from tests.processes import bits, call, call_json, query, stored_bits

EXAMPLE = Path(__file__).parent.parent / "examples" / "plugin"
TILTED = (EXAMPLE / "tilted.py").read_text()
BRIDGE = netrel.read_network("bridge", link_failure=0.2)
RUN = shlex.split("estimate bridge --link-failure 0.2 --method tilted --seed 1 --plugin mine.py")


@pytest.fixture(autouse=True)
def no_packages_left():
    yield
    known._installed.cache_clear()


@pytest.fixture(scope="module")
def scheduler(tmp_path_factory):
    with LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        local_directory=str(tmp_path_factory.mktemp("dask")),
    ) as cluster:
        yield cluster.scheduler_address


def crude(problem, rng, samples):
    return problem.loss(rng.random((samples, len(problem.ends))) < problem.link_failure)


def estimate(network=BRIDGE, measure=None, **settings):
    return netrel.estimate(
        network, measure, **{"method": "mine", "samples": 5000, "seed": 1} | settings
    )


def test_three_commands_lead_from_the_example_to_a_table_and_a_figure(scheduler, capsys):
    file = Path(shutil.copytree(EXAMPLE, "example")) / "bench.toml"
    whole = file.read_text().replace("1e-1, 1e-2, 1e-3", "0.2").replace("0.03", "0.05")
    file.write_text(whole.replace("1e6", "501").replace('"all"', '"tilted"'))
    assert call(capsys, "campaign", "run", file, "--scheduler", scheduler)[0] == 0
    assert query("SELECT DISTINCT samples FROM run_metrics") == [(501,)]
    file.write_text(whole.replace('"all"', '"tilted"'))
    assert call(capsys, "campaign", "run", file, "--scheduler", scheduler)[0] == 0
    file.write_text(whole)
    assert call(capsys, "campaign", "run", file)[0] == 0
    tabling = "compare --campaign bench --metric wnrv --by network --format latex"
    status, table, _ = call(capsys, *tabling.split())
    assert status == 0
    assert r"\begin{tabular}" in table
    is_exact = dict(query("SELECT method, min(exact) FROM run_metrics GROUP BY method"))
    assert is_exact.keys() == {"tilted", *METHOD_NAMES}
    assert all(name in table for name in is_exact if not is_exact[name])
    drawing = "plot curves --campaign bench --metric wnrv --output bench.png"
    assert call(capsys, *drawing.split())[0] == 0
    assert Path("bench.png").read_bytes().startswith(b"\x89PNG")
    assert query(
        "SELECT count(*), count(DISTINCT network) FROM run_metrics "
        "WHERE method = 'tilted' AND vrr > 0 AND wnrv > 0 AND speedup > 0"
    ) == [(3, 3)]
    file.write_text(whole.replace('"all"', '"tilted"'))
    netrel.run_campaign(file, store="straight.db", workers=1)
    assert [row for row in stored_bits() if row[1] == "tilted"] == stored_bits("straight.db")


def test_what_cannot_reach_a_worker_fails_its_run(scheduler):
    stream = (x for x in range(3))
    netrel.extend.method("mine")(lambda *arguments: stream and crude(*arguments))
    with pytest.raises(netrel.NetrelError, match=r"mine cannot run on a Dask worker .*generator"):
        estimate(scheduler=scheduler)


def test_check_method_passes_the_example_and_fails_a_biased_copy(capsys):
    line = ["check-method", "tilted", "--samples", 1.5e5, "--plugin"]
    assert call_json(capsys, *line, EXAMPLE / "tilted.py")["passed"]
    Path("mine.py").write_text(TILTED.replace("return problem", "return 1.02 * problem"))
    status, output, _ = call(capsys, *line, "mine.py")
    assert status == 1
    assert output.split()[:2] == ["Bias", "FAILED:"]


@pytest.mark.parametrize(
    ("function", "failed"),
    [
        (lambda problem, rng, n: crude(problem, np.random.default_rng(), n), "repeatability"),
        (lambda problem, rng, n: crude(problem, rng, n // 4 + 1).repeat(4)[:n], "coverage"),
        (lambda problem, rng, n: crude(problem, rng, n) + rng.normal(0, 9, n), "bias"),
    ],
    ids=["own generator", "repeated samples", "too noisy to tell"],
)
def test_check_method_finds_other_faults(function, failed):
    netrel.extend.method("mine")(function)
    found = netrel.check_method("mine", samples=50_000)
    assert failed in [verdict.test for verdict in found.verdicts if not verdict.passed]


def test_a_method_takes_only_what_it_declares():
    nodes = netrel.read_network("bridge", link_failure=0.2, node_failure=0.1)
    netrel.extend.method("mine")(crude)
    for asked in (nodes, None), (BRIDGE, netrel.Components()):
        with pytest.raises(netrel.InputError, match="mine does not take"):
            estimate(*asked)

    @netrel.extend.method("mine", takes=["pairs"], node_failures=True)
    def with_nodes(problem, rng, samples):
        links = rng.random((samples, len(problem.ends))) < problem.link_failure
        return problem.loss(links, rng.random((samples, 4)) < problem.node_failure)

    result = estimate(nodes, netrel.ConnectedPairs(), samples=200_000)
    truth = oracle.enumerate_value(nodes, netrel.ConnectedPairs())
    assert abs(result.value - truth) < 4 * result.std_error < 0.02 * result.loss
    with pytest.raises(netrel.InputError, match="does not take given_disconnected"):
        estimate(BRIDGE, netrel.ConnectedPairs(given_disconnected=True))
    netrel.extend.method("mine", node_failures=True)(crude)  # a claim that is false
    assert "failing nodes" in netrel.check_method("mine", samples=50_000).verdicts[0].finding


def test_set_up_runs_once_and_options_arrive_parsed():
    made = []

    def setup(problem, rng, count):
        made.append(count)
        return {"weights": rng.random(count)}

    @netrel.extend.method("mine", options={"count": 2}, setup=setup)
    def mine(problem, rng, samples, count, tuning):
        return rng.choice(tuning["weights"], samples)

    options = {"count": "3", "histogram": True}
    first = estimate(options=options, samples=1001, workers=2)
    more = netrel.resume(first.run_id, samples=9000)
    assert made == [3]
    assert len(more.series["histogram"].keys) <= 3
    assert bits(more) == bits(estimate(options=options, samples=9000, workers=1, store=False))


def test_changed_code_needs_a_new_revision(capsys):
    Path("mine.py").write_text(TILTED.replace("0.5", "MOST") + "MOST = 0.5\n")
    first = call_json(capsys, *RUN, "--samples", 1000)
    Path("mine.py").write_text(
        "# A remark.\n" + Path("mine.py").read_text().replace("weighted", "x")
    )
    assert call_json(capsys, *RUN, "--samples", 2000)["run_id"] == first["run_id"]
    Path("mine.py").write_text(Path("mine.py").read_text().replace("= 0.5", "= 0.4"))
    for line in RUN, [*RUN, "--seed", 2], ["resume", 1, "--plugin", "mine.py"]:
        assert "changed since run 1" in call(capsys, *line, "--samples", 3000)[2]
    assert query("SELECT samples, status FROM run_metrics") == [(2000, "complete")]
    Path("mine.py").write_text(Path("mine.py").read_text().replace("revision=1", "revision=2"))
    assert call_json(capsys, *RUN, "--samples", 1000)["run_id"] == 2


def test_a_helper_that_is_redefined_in_a_notebook_is_a_change():
    cells = {"crude": crude}
    exec("def weight(): return 1.0\ndef mine(*given): return weight() * crude(*given)", cells)
    cells["mine"].__module__ = cells["weight"].__module__ = "__main__"
    netrel.extend.method("mine")(cells["mine"])
    estimate()
    exec("__name__ = '__main__'\ndef weight(): return 1.5", cells)
    with pytest.raises(netrel.InputError, match="changed since run 1"):
        estimate(samples=6000)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda problem, rng, n: np.zeros(n + 1), r"returned shape \(17,\) for 16 samples"),
        (lambda problem, rng, n: np.full(n, np.nan if n > 16 else 0), "returned nan"),
        (lambda problem, rng, n: None, "returned NoneType"),
        (lambda problem, rng, n: 1 / 0, r"raised ZeroDivisionError.*test_extend.py, line"),
        (lambda problem, rng, n: sys.exit(3), "raised SystemExit"),
        (lambda problem, rng, n: problem.loss(np.zeros((n, 3), bool)), "each of the 5 links"),
        (lambda problem, rng, n: problem.link_failure.fill(0), "read-only"),
    ],
)
def test_bad_output_fails_that_run_alone(function, message):
    netrel.extend.method("mine")(function)
    with pytest.raises(netrel.NetrelError, match=f"the method mine .*{message}"):
        estimate()
    Path("both.toml").write_text(
        "[[experiments]]\nnetwork = 'bridge'\nlink_failure = 0.2\nmethods = ['mine', 'exact']"
    )
    assert [x.status for x in netrel.run_campaign("both.toml").cells] == ["failed", "complete"]


def test_a_store_and_a_campaign_stay_readable_without_the_plug_in(capsys):
    Path("mine.py").write_text(TILTED + "open('loaded', 'w').close()\n")
    Path("study.toml").write_text(
        "plugins = ['mine.py']\n[[experiments]]\nnetwork = 'bridge'\nlink_failure = 0.2\n"
        "methods = ['exact', 'tilted']\nsamples = 2000"
    )
    done = netrel.run_campaign("study.toml")
    run = done.cells[1].run_id
    known.declared.clear()
    Path("loaded").unlink()
    for line in ["runs"], ["show", run], ["compare", "--campaign", "study"]:
        assert "tilted" in call(capsys, *line)[1]
    assert "--plugin" in call(capsys, "resume", run, "--samples", 3000)[2]
    assert not Path("loaded").exists()
    Path("mine.py").unlink()
    assert netrel.campaign_status("study.toml").cells == done.cells
    assert "cannot read the plug-in" in call(capsys, "campaign", "run", "study.toml")[2]


def test_an_installed_package_is_found_by_its_entry_point(monkeypatch, capsys):
    Path("site/rival-1.dist-info").mkdir(parents=True)
    Path("site/rival-1.dist-info/METADATA").write_text("Name: rival\nVersion: 1\n")
    Path("site/rival-1.dist-info/entry_points.txt").write_text(
        "[netrel.methods]\ntilted = netrel_rival:tilted\nbroken = netrel_rival_gone\n"
    )
    Path("site/netrel_rival.py").write_text(TILTED)
    monkeypatch.syspath_prepend("site")
    known._installed.cache_clear()
    assert call_json(capsys, *RUN[:-2], "--samples", 1000)["method"] == "tilted"
    assert [x["name"] for x in netrel.methods()] == [*METHOD_NAMES, "tilted"]
    with pytest.raises(netrel.InputError, match="broken cannot be loaded"):
        estimate(method="broken")


def test_all_methods_are_those_that_take_the_problem():
    Path("all.toml").write_text(
        "[[experiments]]\nnetwork = 'bridge'\nlink_failure = 0.2\ncorrelation = 0.3\n"
        "methods = 'all'\noptions = { splitting_factor = 3 }"
    )
    labels = [cell.label.split("0.3 ")[1] for cell in netrel.campaign_status("all.toml").cells]
    assert labels == ["auto seed=1", "crude seed=1", "gs splitting_factor=3 seed=1"]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("def broken(:", "raised SyntaxError"),
        ("x = 1", "declares no method"),
        (TILTED.replace('"tilted"', '"gs"'), "is netrel's own"),
        (TILTED.replace("revision=1", "takes=['supply']"), "not 'supply'"),
        (TILTED.replace("3.0", "[]"), "must be a bool"),
    ],
    ids=range(5),
)
def test_a_bad_plug_in_is_named(source, message, capsys):
    Path("mine.py").write_text(source)
    status, _, errors = call(capsys, *RUN)
    assert (status, errors.count("\n")) == (2, 1)
    assert message in errors
