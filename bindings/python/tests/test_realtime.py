"""Real time, replays and reports, with Python as the driver."""

import json
import math
import re
import signal
import sys
import threading
from dataclasses import dataclass

import numpy as np
import pytest
import sambridge
from sambridge import Coupled, Scenario, Simulation, builtin

ECHO = """
inputs = ["in"]
couplings = ["in -> echo.in"]
models.echo = { type = "Processor", params = { time = 0 } }
"""


@dataclass
class Reading:
    level: float
    grid: object


def coupled():
    return Coupled(["in"]).add("echo", builtin.Processor(0)).couple("in", "echo.in")


@pytest.mark.parametrize("build", [coupled, lambda: Scenario.parse(ECHO)])
def test_what_a_thread_sends_is_recorded_and_replayed_byte_for_byte(build, tmp_path):
    messages = [Reading(math.nan, np.eye(2, dtype="f4")), b"\0", 0.1 + 0.2]
    echoed = threading.Semaphore(0)

    def feed(sender):
        with sender:
            for message in messages:
                sender.send("in", message)
                echoed.acquire(timeout=60)

    with Simulation(build(), realtime=100, record=tmp_path / "in.jsonl") as live:
        thread = threading.Thread(target=feed, args=[live.sender()])
        thread.start()
        while cycle := live.step():
            if cycle.events:
                echoed.release()
        thread.join()
        assert (live.pacing.inputs, live.pacing.cycles) == (3, 6)
    with Simulation(build(), inputs=tmp_path / "in.jsonl") as again:
        again.run()
    live.write_trace(tmp_path / "live")
    again.write_trace(tmp_path / "again")
    assert (tmp_path / "live").read_bytes() == (tmp_path / "again").read_bytes()
    assert again.trace[0].value.grid.dtype == "f4"


def test_a_bad_message_raises_in_its_sender_and_leaves_the_run_alone():
    with Simulation(coupled(), realtime=1) as simulation:
        with simulation.sender() as sender:
            with pytest.raises(sambridge.Error, match="no input port `inn`"):
                sender.send("inn", 1)
            sender.send("in", 2)
        with pytest.raises(sambridge.Error, match="has been closed"):
            sender.send("in", 3)
        simulation.run()
        assert [event.value for event in simulation.trace] == [2]


def test_other_threads_run_during_a_wait_and_ctrl_c_ends_it(project):
    script = """
        import signal, threading, sambridge
        signal.signal(signal.SIGINT, signal.default_int_handler)
        top = sambridge.Coupled().add("it", sambridge.builtin.Generator(1, start=1e9))
        with sambridge.Simulation(top, realtime=1) as run:
            try:
                threading.Timer(0.2, lambda: print("waiting", flush=True)).start()
                run.run()
            except KeyboardInterrupt:
                print("stopped", run.pacing.cycles)
    """
    driver = project.start(sys.executable, project.write("drive.py", script))
    assert driver.stdout.readline() == "waiting\n"
    driver.send_signal(signal.SIGINT)
    assert driver.communicate(timeout=30) == ("stopped 0\n", "")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"realtime": 0}, "above zero"),
        ({"realtime": 1, "tolerance": -1}, "zero or more seconds"),
        ({"record": "in.jsonl"}, "are for real time"),
        ({"realtime": 1, "inputs": "in.jsonl"}, "at full speed"),
        ({"watch": "echo"}, "are for a scenario"),
        ({}, "does not run in real time"),
    ],
)
def test_options_that_do_not_fit_are_refused(options, cause):
    with pytest.raises(sambridge.Error, match=cause):
        Simulation(coupled(), **options).sender()


def data_of(page):
    return json.loads(re.search('<script id="data"[^>]*>([^<]*)<', page.read_text())[1])


def test_a_scenario_gets_a_report_of_what_is_watched(checkout, tmp_path):
    scenario = Scenario.load(checkout / "examples/efp/scenario.toml")
    with Simulation(scenario, watch="proc", report=tmp_path / "run.html") as simulation:
        simulation.run()
    data = data_of(tmp_path / "run.html")
    assert [row[0] for row in data["messages"]["rows"]] == [*range(10, 101, 10)]
    assert len(simulation.trace) == 10
    assert (data["error"], data["results"]["count"]) == (None, 1)


def test_a_failed_scenario_gets_its_report(tmp_path):
    guard = 'models.guard = { type = "Acceptor", params = { max = 1 } }'
    scenario = Scenario.parse(ECHO.replace("echo.in", "guard.in") + guard)
    simulation = Simulation(scenario, trace=False, report=tmp_path / "run.html")
    simulation.inject(2, "in", "high")
    with pytest.raises(sambridge.Error), simulation:
        simulation.run()
    assert data_of(tmp_path / "run.html")["error"]["model"] == "guard"


def test_an_acceptor_ends_the_play_of_a_series():
    series = builtin.Series(np.arange(4.0), {"level": [1, math.nan, 5, 2]})
    top = Coupled().add("gauge", series).add("guard", builtin.Acceptor(max=3))
    with Simulation(top.couple("gauge.level", "guard.in")) as simulation:
        simulation.run_until(10)
        assert [(event.time, event.value) for event in simulation.trace] == [(0, 1), (2, 5)]
