"""What the README and the docs show is true, and what users have stored keeps its meaning."""

import re
import sys
from pathlib import Path

import pytest
from conftest import ROOT, events, sambridge, trace_of

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language, page):
    return re.findall(rf"^```{language}\n(.*?)^```$", (ROOT / page).read_text(), re.M | re.S)


def block(language):
    return blocks(language, "README.md")[0]


def test_the_readmes_python_model_runs(write):
    write(block("python"), "plant.py")
    scenario = write('until = 1\nhosts.py.python = "plant.py"\nmodels.m = {host="py", type="Tank"}')
    interpreter = f"--set=hosts.py.interpreter={ROOT}/.venv/bin/python"
    # A host runs beside the scenario, where any file may have a standard module's name.
    write("raise SystemExit('not the standard module')", "signal.py")
    assert [event["value"] for event in events(trace_of(scenario, interpreter))] == [0.5, 1]


def test_the_readmes_cpp_host_is_the_one_that_is_built_and_tested():
    assert block("cpp") in (ROOT / "examples/efp_adevs/host.cpp").read_text()


def test_the_scenario_pages_examples_run(write, efp_trace):
    whole, delayed, ports = blocks("toml", "docs/scenario.md")
    loop = "".join(
        f'models.{name} = {{type="Processor", params.time=1}}\n' for name in ["pump", "pipe"]
    )
    assert trace_of(write(delayed + loop)) == ""
    assert trace_of(write(whole)) == efp_trace
    served = f'{ports}couplings = ["jobs -> t.arrived"]\nmodels.t.type = "Transducer"'
    assert trace_of(write(served)) == ""


def test_the_builtin_pages_series_plays(write):
    write("time,Level (m),Note\n2,0.5,dry\n", "gauge.csv")
    [played] = events(trace_of(write(*blocks("toml", "docs/builtin.md"))))
    assert played == {"time": 2.0, "model": "gauge", "port": "level", "value": 0.5}


@pytest.mark.parametrize(
    ("columns", "port"),
    [
        ("", "level (m)"),
        ('["level"]', "level"),
        ('["Level (m)"]', "Level (m)"),
        ('{ depth = "level" }', "depth"),
    ],
)
def test_a_series_names_its_ports_as_the_builtin_page_says(write, columns, port):
    write("time,Level (m)\n2,0.5\n", "gauge.csv")
    scenario = '[models.gauge]\ntype = "Series"\nparams.file = "gauge.csv"\n'
    [played] = events(trace_of(write(scenario + (columns and f"params.columns = {columns}"))))
    assert played["port"] == port


def test_the_protocol_pages_scenario_reaches_a_plain_server(write, serve):
    example = ROOT / "examples/grpc_only/processor.py"
    server = serve(sys.executable, example, listen=["127.0.0.1:0"])
    scenario = write(*blocks("toml", "docs/protocol.md"))
    played = events(trace_of(scenario, f"--set=hosts.plain.address={server.address}"))
    assert [(event["time"], event["model"]) for event in played] == [(0, "jobs"), (3, "proc")]


def test_the_rust_pages_example_is_a_doctest_of_the_crate():
    front_page = re.sub(r"(?m)^//! ?", "", (ROOT / "bridge/sambridge/src/lib.rs").read_text())
    [example] = blocks("rust", "docs/rust.md")
    assert f"```\n{example}" in front_page


def test_the_bmi_pages_model_is_the_example_that_is_tested():
    shown = blocks("python", "docs/bmi-mosaik.md")[0].removeprefix("# ground.py\n")
    assert shown in (ROOT / "examples/permafrost_road/ground.py").read_text()


def test_the_studies_pages_scenario_runs(write, tmp_path):
    files = [f"--results={tmp_path}/results.json", f"--table={tmp_path}/table.csv"]
    done = sambridge("run", write(*blocks("toml", "docs/studies.md")), *files, "--watch=latest")
    assert done.stdout.startswith("reached t = 168 (2024-06-08T00:00:00Z)")
    header, first, *_ = (tmp_path / "table.csv").read_text().splitlines()
    assert (header, first) == ("time,date,latest.out", "1.0,2024-06-01T01:00:00Z,1")


def test_the_tables_pages_file_plays(write):
    write(*blocks("text", "docs/tables.md"), "gauge.txt")
    played = events(trace_of(write(*blocks("toml", "docs/tables.md"))))
    assert [(e["time"], e["value"]) for e in played] == [(1, 1.25), (1, True), (2, False)]


def test_the_cluster_pages_hosts_are_understood(write, tmp_path):
    assert sambridge("credentials", tmp_path / "keys", "node1").returncode == 0
    write("", "plant.py")
    for hosts in blocks("toml", "docs/clusters.md"):
        # A host with no model is checked, but neither started nor reached.
        assert trace_of(write(f'models.t.type = "Transducer"\n{hosts}')) == ""


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_no_table_of_figures_is_empty(page):
    text = re.sub(r"(?ms)^```.*?^```$", "", page.read_text())
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text())
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
    assert not re.search(r"-->\s*<!-- /bench", text)


def test_the_readme_lists_every_page():
    assert all(f"(docs/{page.name})" in PAGES[0].read_text() for page in PAGES[1:])


@pytest.mark.parametrize("trace", ["trace.jsonl", "trace.csv"])
@pytest.mark.parametrize("release", sorted(Path(__file__).with_name("stored").glob("0.*")))
def test_a_stored_scenario_and_recording_give_their_stored_trace(tmp_path, release, trace):
    inputs = f"--inputs={release / 'inputs.jsonl'}"
    done = sambridge("run", release / "scenario.toml", inputs, "--trace", tmp_path / trace)
    assert done.returncode == 0, done.stderr
    assert (tmp_path / trace).read_bytes() == (release / trace).read_bytes()
