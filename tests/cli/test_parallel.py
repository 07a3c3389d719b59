"""Delays, hosts that run ahead, and `--jobs`, as the command and a driver offer them."""

import json
import re
import signal
import sys
import time
from pathlib import Path

import psutil
import pytest
from conftest import SAMBRIDGE, events, sambridge, trace_of
from faults import error_of
from sambridge import Coupled, Error, Scenario, Simulation, builtin

HOST = f'{{ python = "{Path(__file__).with_name("paced.py")}", interpreter = "{sys.executable}" }}'


def scenario(couplings, until=10, **models):
    """Each model is a host, or None, then a type and its parameters."""
    lines = [f"until = {until}", f"couplings = [{couplings}]"]
    lines += [f"hosts.{host} = {HOST}" for host in {model[0] for model in models.values()} - {None}]
    for name, (host, kind, params) in models.items():
        placed = f'host = "{host}", ' if host else ""
        lines.append(f'models.{name} = {{ {placed}type = "{kind}", params = {{ {params} }} }}')
    return "\n".join(lines)


def results_of(text, **options):
    with Simulation(Scenario.parse(text), **options) as simulation:
        simulation.run()
        return simulation.report().results


@pytest.mark.parametrize(
    ("dt", "delay", "steps"), [(0.1, 0.3, 3), (0.7, 7 * 0.7, 7), (1 / 60, 1, 60)]
)
def test_a_delay_of_k_steps_is_k_steps_at_every_step(dt, delay, steps):
    coupling = f'{{ from = "a.out", to = "b.in", delay = {delay} }}'
    model = ("Paced", f"dt = {dt}")
    seen = results_of(scenario(coupling, 500 * dt, a=("x", *model), b=("y", *model)))["b"]["seen"]
    assert seen[:499] == [max(0, step - steps) for step in range(499)]


def test_delays_add_up_through_coupled_models():
    inner = Coupled(outputs=["out"]).add("jobs", builtin.Generator(period=100, start=0.1))
    top = Coupled(outputs=["out"]).add("inner", inner.couple("jobs.out", "out", delay=0.2))
    with Simulation(top.couple("inner.out", "out", delay=0.4)) as simulation:
        assert [event.time for event in simulation.run_until(1)] == [0.7]
        assert [event.time for event in simulation.trace] == [0.1]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ('to = "b.arrived", delay = -1', "zero or more"),
        ('to = "b.arrived", delay = nan', "zero or more"),
        ('to = "b.arrived", delay = inf', "zero or more"),
        ('to = "b.arrived", delay = "1"', "delay"),
        ('to = "b.arrived", delay = 1e-9', "shorter than the resolution"),
        ('to = "b.arrived", dealy = 1', "dealy"),
        ('to = "b.arived", delay = 1', "arived"),
        ("delay = 1", "`to`"),
    ],
)
def test_a_bad_coupling_table_is_refused_at_its_line(write, keys, words):
    models = {"a": (None, "Generator", "period = 1"), "b": (None, "Transducer", "")}
    text = "resolution = 1e-3\n" + scenario(f'{{ from = "a.out", {keys} }}', **models)
    done = sambridge("run", write(text))
    assert done.returncode == 2
    assert words in done.stderr
    assert "scenario.toml:3:" in done.stderr


def test_stepped_models_in_a_loop_take_their_steps_at_the_same_time():
    slow, fast = ("x", "Paced", "seconds = 0.1"), ("y", "Paced", "dt = 0.25, seconds = 0.025")
    text = scenario('"a.out -> b.in", "b.out -> a.in"', 4, a=slow, b=fast)

    def overlaps(results):
        spans = [(a, b) for a in results["a"]["spans"] for b in results["b"]["spans"]]
        return sum(a[0] < (b[0] + b[1]) / 2 < a[1] for a, b in spans)

    ahead, lockstep = results_of(text), results_of(text, lockstep=True)
    assert [ahead[name]["seen"] for name in "ab"] == [lockstep[name]["seen"] for name in "ab"]
    assert overlaps(lockstep) <= 4 < overlaps(ahead)


@pytest.mark.parametrize(
    ("delay", "model", "reason"),
    [
        (0, ("Echo", ""), "the loop a -> b -> a has no delay"),
        (1, ("Echo", ""), "the loop a -> b -> a lets it get ahead only by its delay"),
        (2, ("Paced", ""), "the loop a -> b -> a lets it get ahead only by its delay"),
        (0, ("Paced", ""), "the loop a -> b -> a waits for each step of `a` and `b`"),
    ],
)
def test_the_summary_and_the_page_say_what_held_a_host_back(write, tmp_path, delay, model, reason):
    couplings = f'"a.out -> b.in", {{ from = "b.out", to = "a.in", delay = {delay} }}'
    path = write(scenario(couplings, a=("x", *model), b=("y", *model)))
    done = sambridge("run", path, "--report", tmp_path / "page.html")
    assert f"host y was held back: {reason}\n" in done.stdout
    assert reason.rpartition("> a ")[2] in (tmp_path / "page.html").read_text()


def test_a_failure_is_shown_at_once_and_the_trace_is_then_made_whole(
    write, start, tmp_path, transport
):
    models = {"a": ("x", "Paced", "fail_at = 20.0"), "b": ("y", "Paced", "seconds = 0.1")}
    trace = tmp_path / "trace.jsonl"
    run = start(SAMBRIDGE, "run", write(scenario("", 100, **models)), "--trace", trace, transport)
    assert "`a`" in next(line for line in run.stderr if line.startswith("error: "))
    assert trace.read_text().count("\n") < 30
    assert "error: " not in run.stderr.read()
    assert run.wait(10) == 1
    found = [(event["time"], event["model"]) for event in events(trace.read_text())]
    assert found == [(time, model) for time in range(1, 21) for model in "ab"]


def test_after_a_crash_the_trace_is_made_whole_too(write, tmp_path):
    models = {
        "a": ("x", "Paced", "fail_at = 20.0, crash = true"),
        "b": ("y", "Paced", "seconds = 0.1"),
    }
    trace = tmp_path / "trace.jsonl"
    done = sambridge("run", write(scenario('"a.out -> b.in"', 100, **models)), "--trace", trace)
    assert done.returncode == 1
    assert "signal 6 (SIGABRT) at t = 21" in error_of(done.stderr)
    assert trace.read_text().count("\n") == 40


@pytest.mark.parametrize("crash", ["true", "false"])
def test_an_error_says_so_if_others_have_not_caught_up_with_it(write, crash):
    models = {
        "a": ("x", "Paced", f"fail_at = 50.0, crash = {crash}"),
        "b": ("y", "Paced", "seconds = 0.2"),
    }
    done = sambridge("run", write(scenario("", 100, **models)))
    assert re.search(r"(?s)at t = 51.*other models were stopped at t = ", error_of(done.stderr))


def test_of_two_failures_the_earlier_in_simulated_time_is_the_runs(write):
    late, early = ("x", "Paced", "fail_at = 8.0"), ("y", "Paced", "fail_at = 3.0, seconds = 0.01")
    with Simulation(Scenario.parse(scenario("", a=late, b=early))) as simulation:
        with pytest.raises(Error) as raised:
            simulation.run()
        assert (raised.value.model, raised.value.time, simulation.trace[-1].time) == ("b", 4, 3)


def test_a_fast_source_waits_for_a_slow_reader(write, start, transport):
    models = {"a": ("x", "Flood", ""), "b": ("y", "Stall", "")}
    path = write(scenario('"a.out -> b.in"', 2000, **models))
    log = path.with_name("log")
    with log.open("w") as stderr:
        run = start(SAMBRIDGE, "run", path, transport, stderr=stderr)
    counts = [-1, 0]
    while counts[-1] < 2 or counts[-1] != counts[-2]:
        assert len(counts) < 100 and run.poll() is None
        time.sleep(0.3)
        counts.append(log.read_text().count("sent"))
    assert 3 < counts[-1] < 200
    assert psutil.Process(run.pid).memory_info().rss < 300 << 20


def test_after_ctrl_c_a_driver_finds_all_models_at_one_time():
    def interrupt(*_):
        raise KeyboardInterrupt

    text = "hosts.x = {}\nmodels.b = { type = 'Generator', params = { period = 0.5 } }\n"
    text += "models.a = { host = 'x', type = 'Generator', params = { period = 1 } }"
    with Simulation(Scenario.parse(text)) as simulation:
        previous = signal.signal(signal.SIGVTALRM, interrupt)
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.1)
        with pytest.raises(KeyboardInterrupt):
            simulation.run_until(1e10)
        signal.signal(signal.SIGVTALRM, previous)
        reached = simulation.time
        assert simulation.report().messages == int(reached) + int(2 * reached) + 2
        assert simulation.step().time == reached + 0.5


FOUR = {name: ("py", "Paced", f"seconds = {0.03 if name == 'a' else 0}") for name in "abcd"}


def test_jobs_says_what_it_chose_and_balances_by_a_profile(write, tmp_path):
    path, profile = write(scenario("", 3, **FOUR)), tmp_path / "work.json"
    trace = trace_of(path, "--profile", profile)
    assert list(json.loads(profile.read_text())) == list("abcd")
    for options, shares in [((), ["ac", "bd"]), (("--balance", profile), ["a", "bcd"])]:
        done = sambridge("run", path, "--trace", "-", "--jobs", 2, *options)
        told = re.findall(r"(?m)^jobs: host (\S+) gets (.*), which", done.stderr)
        assert [host for host, _ in told] == ["py", "py#2"]
        assert ["".join(re.findall("`(.)`", models)) for _, models in told] == shares
        assert done.stdout == trace


def test_jobs_keeps_a_loop_with_no_delay_in_one_process():
    echo = ("py", "Echo", "")
    text = scenario('"e.out -> f.in", "f.out -> e.in"', 1, e=echo, f=echo, **FOUR)
    with Simulation(Scenario.parse(text), jobs=3) as simulation:
        simulation.run()
        placement, report = simulation.placement, simulation.report()
    assert placement["e"] == placement["f"]
    assert set(placement.values()) == {"py", "py#2", "py#3"}
    processes = {(placement[name], report.results[name]["pid"]) for name in FOUR}
    assert len(processes) == len(dict(processes)) == len({pid for _, pid in processes}) > 1
    assert report.held_back == {}


@pytest.mark.parametrize(
    ("content", "words"),
    [("[1]", "not a profile"), ('{"a": -1}', "cannot have taken"), ('{"z": 1}', "none of the")],
)
def test_a_bad_profile_is_refused(write, content, words):
    path = write(scenario("", **FOUR))
    done = sambridge("run", path, "--jobs=2", "--balance", write(content, "work.json"))
    assert done.returncode == 2
    assert words in error_of(done.stderr)
