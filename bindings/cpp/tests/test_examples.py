"""The paper's demonstration in both directions, and the demo."""

import json
import re
import sys

import pytest
from conftest import BUILD, ROOT, SAMBRIDGE, events, output_of, setting, trace_of

EFP_ADEVS = ROOT / "examples/efp_adevs/scenario.toml"
DEMO = ROOT / "examples/demo/scenario.toml"


def debug_build(scenario, host):
    """The option that swaps the program which `make build` leaves for its debug build."""
    pattern = r'command = \["\.\./\.\./build/cpp/release/(.+)"\]'
    (program,) = re.findall(pattern, scenario.read_text())
    return f"--set=hosts.{host}.command={json.dumps([str(BUILD / program)])}"


@pytest.fixture(scope="module")
def efp_trace():
    trace = trace_of(ROOT / "examples/efp/scenario.toml")
    assert len(events(trace)) == 31
    return trace


@pytest.mark.parametrize("transport", ["auto", "grpc"])
def test_the_adevs_processor_gives_the_trace_of_efp(efp_trace, transport):
    program = debug_build(EFP_ADEVS, "processor")
    assert trace_of(EFP_ADEVS, program, f"--transport={transport}") == efp_trace


def test_the_adevs_processor_gives_that_trace_from_a_standing_host(serve, efp_trace):
    host = serve(BUILD / "bin/efp_processor")
    place = f'--set=hosts.processor={{ address = "{host.address}" }}'
    assert [trace_of(EFP_ADEVS, place) for _ in range(2)] == [efp_trace] * 2


@pytest.mark.parametrize("rounding", [[], ["--set=resolution=0.1"]])
def test_it_agrees_with_the_built_in_processor_at_times_that_are_not_exact(rounding):
    inexact = ["--set=proc.time=0.3", "--set=ef.generator.period=0.1", "--until=20", *rounding]
    expected = trace_of(ROOT / "examples/efp/scenario.toml", *inexact)
    assert trace_of(EFP_ADEVS, debug_build(EFP_ADEVS, "processor"), *inexact) == expected


def test_wrapping_it_takes_at_most_ten_lines():
    lines = (EFP_ADEVS.parent / "host.cpp").read_text().splitlines()
    assert len([line for line in lines if line and not line.startswith("//")]) <= 10


def test_figure_5_with_adevs_as_the_root_has_the_events_of_efp(serve, efp_trace):
    frame = serve(SAMBRIDGE, "serve", ROOT / "examples/efp/frame.toml")
    *lines, result = output_of(BUILD / "bin/efp_figure5", frame.address).splitlines()
    expected = [
        f"{event['time']:g} {event['model'].split('.')[0]} "
        f"Job {{id: {event['value']['id']}, time: {event['value']['time']}}}"
        for event in events(efp_trace)
    ]
    # Within one cycle, adevs has an order of its own.
    assert sorted(lines, key=lambda line: (float(line.split()[0]), line)) == expected
    assert "arrived: 21, solved: 10, throughput: 0.1, mean_turnaround: 10.0" in result


@pytest.mark.skipif(
    setting("SAMBRIDGE_ADEVS_PINS") == "ON", reason="the demo's model needs adevs 2.x to 3.3.1"
)
def test_the_demo_has_the_result_that_its_scenario_derives(tmp_path):
    trace = tmp_path / "trace.jsonl"
    summary = output_of(SAMBRIDGE, "run", DEMO, debug_build(DEMO, "cpp"), "--trace", trace)
    assert "tank: highest = 50.0, level = 50.0, lowest = 10.0\n" in summary
    assert "arrived = 4, solved = 4, throughput = 0.04, mean_turnaround = 5.0\n" in summary

    def on(port):
        return [(e["time"], e["value"]) for e in events(trace.read_text()) if e["port"] == port]

    def level(time):
        hour = time % 25
        return 50 - 2 * hour if hour <= 20 else 10 + 8 * (hour - 20)

    assert on("order") == [(15, 50), (40, 50), (65, 50), (90, 50)]
    assert on("level") == [(step / 4, level(step / 4)) for step in range(1, 401)]


def test_the_energy_balance_of_the_district_closes():
    folder = ROOT / "examples/district"
    assert len((folder / "scenario.toml").read_text().splitlines()) < 40
    table = output_of(sys.executable, folder / "balance.py", BUILD / "bin/district_plant")
    rows = [[float(cell) for cell in line.split()[1:]] for line in table.splitlines()[1:]]
    assert len(rows) == 7
    for fuel, plant, walls, _, gap in rows:
        assert min(plant, walls) > 1 and abs(gap) < 1e-9 * fuel


@pytest.mark.parametrize("resumed", [False, True])
def test_the_server_pool_has_the_departures_of_adevs_own_structure_change(tmp_path, resumed):
    lines = map(str.split, output_of(BUILD / "bin/server_pool_alone").splitlines())
    expected = sorted((float(time), int(job), int(server)) for time, job, server in lines)
    trace, results = tmp_path / "trace.jsonl", tmp_path / "results.json"
    command = [
        sys.executable,
        "-m",
        "sambridge",
        "run",
        ROOT / "examples/server_pool/scenario.toml",
    ]
    command += [f"--trace={trace}", f"--results={results}", "--watch=pool.server*"]
    if resumed:
        output_of(*command, "--until=95", f"--checkpoint={tmp_path}/saved")
    output_of(*command, *[f"--resume={tmp_path}/saved"] * resumed)
    events = map(json.loads, trace.read_text().splitlines())
    found = sorted((it["time"], it["value"]["id"], it["value"]["server"]) for it in events)
    served = json.loads(results.read_text())["results"]
    assert found == expected and sum(it["served"] for it in served.values()) == len(found) > 250
    assert {"pool.server[3]#2", "pool.server[4]"} <= served.keys()
