"""What `--report`, `--watch` and `graph` put out. The tests in tests/report open the page."""

import json
import os
import re
import signal

import pytest
from conftest import EFP, SAMBRIDGE, TEST_HOST, events, sambridge, trace_of


def data_of(path):
    return json.loads(re.search('<script id="data"[^>]*>([^<]*)</script>', path.read_text())[1])


@pytest.fixture
def report(tmp_path):
    def report(scenario, *args, status=0):
        done = sambridge("run", scenario, "--report", tmp_path / "report.html", *args)
        assert done.returncode == status, done.stderr
        return data_of(tmp_path / "report.html")

    return report


def messages(data):
    names = [port["name"] for port in data["messages"]["ports"]]
    return [(time, names[at], json.loads(value)) for time, at, value in data["messages"]["rows"]]


def test_a_report_holds_the_trace_the_results_and_the_traffic(report, efp_trace, transport):
    data = report(EFP, transport, "--lockstep")
    traced = [(e["time"], f"{e['model']}.{e['port']}", e["value"]) for e in events(efp_trace)]
    assert messages(data) == traced
    [[model, fields]] = data["results"]["listed"]
    assert (model, dict(fields)["solved"]) == ("ef.transducer", "10")
    work = {(m["model"], m["host"]) for m in data["profile"]["models"] if m["seconds"] > 0}
    assert work == {("ef.generator", "frame"), ("ef.transducer", "frame"), ("proc", "processor")}
    assert [host["trips"] for host in data["profile"]["hosts"]] == [21, 21]
    for host in data["profile"]["hosts"]:
        assert min(host["seconds"], host["sent"], host["received"]) > 0


def test_a_report_leaves_the_trace_as_it_is(efp_trace, tmp_path, transport):
    assert trace_of(EFP, transport, "--report", tmp_path / "report.html") == efp_trace


def faulty(write, fault, more=""):
    return write(f"""
        until = 5
        hosts.h.command = [{json.dumps(TEST_HOST)}]
        models.clock = {{ type = "Generator", params = {{ period = 1 }} }}
        models.m = {{ host = "h", type = "Faulty", params = {{ fault = "{fault}"{more} }} }}
    """)


def test_the_model_that_holds_the_run_up_is_named(report, write, transport):
    bottleneck = report(faulty(write, "busy", ", seconds = 2"), transport)["profile"]["bottleneck"]
    assert bottleneck["name"] == "model “m” on host “h”"


@pytest.mark.parametrize(
    ("fault", "cause"), [("error", "the valve is stuck"), ("crash", "SIGABRT")]
)
def test_a_failed_run_gets_its_report(report, write, transport, fault, cause):
    data = report(faulty(write, fault), transport, status=1)
    assert cause in data["error"]["text"]
    assert [value for _, port, value in messages(data) if port == "m.out"] == [1, 2]
    assert data["output"][0]["first"].startswith("last words of ")
    assert (data["progress"]["time"], data["results"]) == (2, None)
    assert data["profile"]["hosts"][0]["trips"] > 0


def test_a_run_that_is_interrupted_within_a_transition_gets_its_report(start, write, tmp_path):
    scenario = write("""
        couplings = ["g.out -> p.in"]
        models.g = { type = "Generator", params = { period = 1, start = 1 } }
        models.early = { type = "Generator", params = { period = 5 } }
        models.p = { type = "Processor", params = { time = 1, flops = 1e15 } }
    """)
    run = start(SAMBRIDGE, "run", scenario, "--trace=-", "--report", tmp_path / "report.html")
    assert '"early"' in run.stdout.readline()
    run.send_signal(signal.SIGINT)
    assert run.wait() == 130
    data = data_of(tmp_path / "report.html")
    assert data["error"]["interrupted"] and len(messages(data)) == 1


@pytest.mark.slow
def test_a_million_messages_make_a_small_page_in_little_memory(start, write, tmp_path):
    scenario = write("""
        models.busy = { type = "Generator", params = { period = 1 } }
        models.quiet = { type = "Generator", params = { period = 10000 } }
    """)
    page = tmp_path / "report.html"

    def peak_kib(until):
        run = start(SAMBRIDGE, "run", scenario, "--until", until, "--report", page)
        _, status, usage = os.wait4(run.pid, 0)
        assert status == 0
        return usage.ru_maxrss

    tenth = peak_kib(100_000)
    assert peak_kib(1_000_000) < tenth + 16_000
    assert page.stat().st_size < 4e6
    data = data_of(page)
    assert data["messages"]["count"] == 1_000_102
    assert [time for time, port, _ in messages(data) if port == "quiet.out"] == [
        *range(0, 1_000_001, 10_000)
    ]
    busy = [time for time, port, _ in messages(data) if port == "busy.out"]
    stride = data["messages"]["ports"][0]["stride"]
    assert busy[:3] == [0, stride, 2 * stride]
    assert busy[-199:] == [*range(999_802, 1_000_001)]


def test_a_thinned_plot_keeps_its_peaks(report, write):
    peaks = {12_345: 9.0, 23_457: -9.0}
    write("t,x\n" + "".join(f"{t},{peaks.get(t, t % 2)}\n" for t in range(30_000)), "x.csv")
    data = report(write('models.s = { type = "Series", params = { file = "x.csv" } }'))
    [curve] = data["messages"]["plots"]["curves"]
    assert len(curve["times"]) < 10_000
    assert peaks.items() <= dict(zip(curve["times"], curve["numbers"], strict=True)).items()


def test_a_large_scenario_gets_a_diagram_with_its_coupled_models_closed(report, write):
    model = '{ type = "Generator", params = { period = 1 } }'
    lines = [f"models.g{n % 3}.models.m{n} = {model}" for n in range(1200)]
    data = report(write("until = 0\n" + "\n".join(lines)))
    assert [node["caption"] for node in data["diagram"]["nodes"]] == ["400 inside"] * 3
    assert data["diagram"]["notes"] == ["Coupled models at depth 1 are closed."]
    assert (data["messages"]["count"], data["messages"]["unlisted"]) == (1200, 200)


def test_a_report_that_cannot_be_written_is_refused_before_the_run(tmp_path):
    done = sambridge("run", EFP, "--report", tmp_path / "no/report.html")
    assert (done.returncode, done.stdout) == (2, "")
    assert "the report cannot be written" in done.stderr


@pytest.mark.parametrize(
    ("patterns", "models"),
    [
        (["ef"], {"ef.generator"}),
        (["proc.out"], {"proc"}),
        (["*.gen*", "pro?"], {"ef.generator", "proc"}),
    ],
)
def test_watch_limits_the_trace_to_what_matches(efp_trace, transport, patterns, models):
    watched = trace_of(EFP, transport, *(f"--watch={pattern}" for pattern in patterns))
    assert events(watched) == [event for event in events(efp_trace) if event["model"] in models]


@pytest.mark.parametrize("neighbour", ["", 'models.other = { host = "h", type = "Transducer" }'])
def test_what_is_not_watched_does_not_travel(report, write, transport, neighbour):
    scenario = write(f"""
        until = 999
        hosts.h = {{}}
        models.far = {{ host = "h", type = "Generator", params = {{ period = 1 }} }}
        models.near = {{ type = "Generator", params = {{ period = 500 }} }}
        {neighbour}
    """)
    everything, watched = report(scenario, transport), report(scenario, transport, "--watch=near")
    assert [port for _, port, _ in messages(watched)] == ["near.out"] * 2
    [more, fewer] = [data["profile"]["hosts"][0]["received"] for data in (everything, watched)]
    # A job holds a float of 8 bytes, and more.
    assert more - fewer > 8 * 1000


def test_a_pattern_that_matches_nothing_is_refused():
    done = sambridge("run", EFP, "--trace=-", "--watch=porc")
    assert (done.returncode, done.stdout) == (2, "")
    assert "no output of a model matches `porc`" in done.stderr
    assert "did you mean `proc`?" in done.stderr


NESTED = """
inputs = ["go"]
couplings = ["go -> box.in", "box.out -> p.in"]
hosts.far.command = ["not-built-yet"]
models.p = { type = "Processor" }
[models.box]
host = "far"
inputs = ["in"]
outputs = ["out"]
couplings = ["in -> <q>.a", "<q>.b -> out"]
models."<q>" = { type = 'Say "hi"' }
"""


def test_graph_prints_graphviz_without_starting_a_host(write):
    assert sambridge("graph", write(NESTED)).stdout.splitlines()[3:] == [
        '  n0 [label="go", shape=cds, style=solid]',
        '  subgraph cluster_1 { label="box"',
        '    n2 [label="in", shape=cds, style=solid]',
        '    n3 [label="out", shape=cds, style=solid]',
        r'    n4 [label="<q>\nSay \"hi\" on far"]',
        "  }",
        r'  n5 [label="p\nProcessor"]',
        '  n2 -> n4 [label="a"]',
        '  n4 -> n3 [label="b"]',
        '  n0 -> n2 [label=""]',
        '  n3 -> n5 [label="in"]',
        "}",
    ]


def test_graph_prints_mermaid(write):
    assert sambridge("graph", write(NESTED), "--format=mermaid").stdout.splitlines() == [
        "flowchart LR",
        '  n0(["go"])',
        '  subgraph n1 ["box"]',
        '    n2(["in"])',
        '    n3(["out"])',
        '    n4["#60;q#62;<br>Say #34;hi#34; on far"]',
        "  end",
        '  n5["p<br>Processor"]',
        '  n2 -->|"a"| n4',
        '  n4 -->|"b"| n3',
        "  n0 --> n2",
        '  n3 -->|"in"| n5',
    ]


def test_graph_refuses_a_coupling_to_a_port_that_a_coupled_model_lacks(write):
    done = sambridge("graph", write(NESTED.replace("box.out ->", "box.ot ->")))
    assert done.returncode == 2
    assert "there is no output port `box.ot`" in done.stderr and "scenario.toml:3:" in done.stderr
