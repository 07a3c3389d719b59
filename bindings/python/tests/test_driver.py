import math
import os
import shutil
import signal
import sys
import threading
from dataclasses import dataclass

import pandas as pd
import psutil
import pytest
import sambridge
from sambridge import Connection, Coupled, Scenario, Simulation, builtin


@dataclass
class Job:
    id: int
    time: float


class Counter(sambridge.Function):
    inputs = {"in": Job}
    outputs = {"out": int}

    def __init__(self, start: int = 0):
        self.count = start

    def call(self, port, job, inputs):
        self.count += 1
        return {"out": self.count}


def efp(processor):
    frame = Coupled(["in"], ["out"])
    frame.add("generator", builtin.Generator(5)).add("transducer", builtin.Transducer())
    frame.couple("generator.out", "out").couple("generator.out", "transducer.arrived")
    frame.couple("in", "transducer.solved")
    top = Coupled(outputs={"done": Job}).add("ef", frame).add("proc", processor)
    return top.couple("ef.out", "proc.in").couple("proc.out", "ef.in").couple("proc.out", "done")


@pytest.fixture
def command_trace(project, checkout):
    return project.command("run", checkout / "examples/efp/scenario.toml", "--trace=-").stdout


@pytest.mark.parametrize("place", ["here", "keyless", "python", "command", "address"])
def test_a_model_built_in_python_gives_the_trace_of_the_command(
    project, checkout, command_trace, place
):
    file = checkout / "examples/efp_python/processor.py"
    create = {
        "here": lambda: builtin.Processor(10),
        "keyless": lambda: Connection().create("Processor", time=10),
        "python": lambda: Connection(python=file).create("Processor", time=10),
        "command": lambda: Connection(command=[sys.executable, "-m", "sambridge", "serve"]).create(
            "Processor", time=10
        ),
        "address": lambda: Connection(project.serve(file)[1]).create("Processor", time=10),
    }
    with Simulation(efp(create[place]())) as simulation:
        outputs = simulation.run_until(100)
        report = simulation.report()
    simulation.write_trace(project.folder / "trace.jsonl")
    assert (project.folder / "trace.jsonl").read_text() == command_trace
    assert outputs[1] == (20.0, "", "done", Job(3, 10.0))
    assert (report.results["ef.transducer"].solved, report.messages) == (10, 31)


def test_a_connection_takes_a_launch_prefix(project):
    file = project.models("""
        class Where(sambridge.Atomic):
            def result(self, time): return os.environ["PLACE"]
    """)
    host = Connection(python=file, launch=["env", "PLACE=afar"], interpreter=sys.executable)
    with host, Simulation(Coupled().add("it", host.create("Where"))) as simulation:
        assert simulation.report().results == {"it": "afar"}


def test_a_connection_shows_its_token_to_a_standing_host(project):
    token = project.write("token", "0123456789abcdef" * 4)
    token.chmod(0o600)
    _, address = project.serve(project.models(SLEEPER), "--token-file", token)
    with pytest.raises(sambridge.Error, match="token"):
        Connection(address)
    assert "Sleeper" in Connection(address, token_file=token).type_names


def test_a_scenario_runs_to_its_until_and_stops_its_hosts(project, checkout, command_trace):
    before = psutil.Process().children()
    with Simulation(Scenario.load(checkout / "examples/efp_python/scenario.toml")) as simulation:
        assert psutil.Process().children() != before
        simulation.run()
        assert (simulation.time, simulation.step()) == (100, None)
    assert set(psutil.Process().children()) <= set(before)
    simulation.write_trace(project.folder / "trace.jsonl")
    assert (project.folder / "trace.jsonl").read_text() == command_trace
    with pytest.raises(sambridge.Error, match="has been closed"):
        simulation.step()


def test_a_scenario_takes_overrides_and_local_types_and_runs_again():
    text = """
        until = 4
        outputs = ["out"]
        couplings = ["jobs.out -> counter.in", "counter.out -> out"]
        models.jobs = { type = "Generator", params.period = 2 }
        models.counter.type = "Counter"
    """
    scenario = Scenario.parse(text, types=[Counter])
    assert [event.value for event in Simulation(scenario).run()] == [1, 2, 3]
    scenario.set("counter.start", 10).set("jobs.period", 4)
    assert [event.value for event in Simulation(scenario).run()] == [11, 12]
    outer = Coupled(outputs=["out"]).add("inner", scenario).couple("inner.out", "out")
    assert [event.value for event in Simulation(outer).run_until(8)] == [11, 12, 13]
    with pytest.raises(sambridge.Error, match=r"has no type `Counter`(.|\n)*scenario.toml:6"):
        Simulation(Scenario.parse(text))


def test_a_simulation_can_be_stepped_cycle_by_cycle():
    simulation = Simulation(efp(builtin.Processor(3)))
    first, second = simulation.step(), simulation.step()
    job = sambridge.Record("Job", id=1, time=0.0)
    assert first == sambridge.Cycle(time=0, outputs=[], events=[(0, "ef.generator", "out", job)])
    assert second == sambridge.Cycle(
        time=3, outputs=[(3, "", "done", Job(1, 0.0))], events=[(3, "proc", "out", job)]
    )
    assert (simulation.time, simulation.next_time) == (3, 5)
    assert simulation.trace == first.events + second.events


def test_the_trace_is_ready_for_pandas():
    simulation = Simulation(efp(builtin.Processor(3)))
    simulation.run_until(14)
    assert list(pd.DataFrame(simulation.trace)) == ["time", "model", "port", "value"]
    solved = pd.DataFrame(simulation.trace_rows()).query("model == 'proc'")
    assert list(solved["value.id"]) == [1, 2, 3]
    assert list(solved["time"] - solved["value.time"]) == [3, 3, 3]


def test_settings_reach_the_coordinator():
    top = Coupled(outputs=["out"]).add("jobs", builtin.Generator(0.33)).couple("jobs.out", "out")
    simulation = Simulation(top, trace=False, resolution=0.1)
    assert [event.time for event in simulation.run_until(0.5)] == [0, 0.3]
    with pytest.raises(sambridge.Error, match="keeps no trace"):
        _ = simulation.trace

    class Restless(sambridge.Atomic):
        def time_advance(self):
            return 0

    with pytest.raises(sambridge.Error, match=" 50 ") as caught:
        Simulation(Coupled().add("it", Restless()), max_cycles_per_instant=50).run()
    assert caught.value.kind == "limit"


def test_misuse_says_what_to_do():
    counter, processor, top = Counter(), builtin.Processor(1), Coupled()
    top.add("counter", counter).add("processor", processor)
    for mistake, message in [
        (lambda: top.add("again", counter), "has already been added"),
        (lambda: Coupled().add("again", processor), "already in use"),
        (lambda: top.add("class", Counter), "`Counter` is a class"),
        (lambda: top.add("number", 5), "a `int` is not a model"),
        (lambda: top.couple("processor.out", "counter.ni"), "did you mean `in`"),
        (lambda: Simulation(counter), "is not a `Coupled` or a `Scenario`"),
        (lambda: [Simulation(top), Simulation(top)], "already in use"),
        (lambda: Connection("127.0.0.1:1", python="a.py"), "keep one of them"),
        (lambda: Connection(token_file="token"), "it goes with `address`"),
        (lambda: Connection(launch="ssh node"), "a list of a program and its arguments"),
        (lambda: Connection(wait=-1), "`wait` must be a number of seconds above zero"),
        (lambda: Scenario.load("absent.toml"), "absent.toml"),
    ]:
        with pytest.raises(sambridge.Error, match=message):
            mistake()


def test_a_model_that_steps_its_own_simulation_fails_and_does_not_hang():
    class Meddler(sambridge.Stepped):
        dt = 1

        def step(self, t, dt, inputs):
            simulation.step()

    simulation = Simulation(Coupled().add("it", Meddler()))
    with pytest.raises(sambridge.Error, match="it is in use"):
        simulation.step()


def test_simulations_run_side_by_side_on_threads():
    barrier, reached = threading.Barrier(2, timeout=30), []

    class Meeting(sambridge.Stepped):
        dt = 1

        def step(self, t, dt, inputs):
            barrier.wait()

    def run():
        simulation = Simulation(Coupled().add("it", Meeting()))
        simulation.run_until(20)
        reached.append(simulation.report().transitions)

    (other := threading.Thread(target=run)).start()
    run()
    other.join()
    assert reached == [20, 20]


def test_what_hosts_print_goes_through_sys_stderr_as_a_notebook_needs(project, capsys):
    file = project.models("""
        class Talker(sambridge.Atomic):
            def initialize(self): print("hello")
    """)
    with Connection(python=file, name="py") as host:
        assert {"Talker", "Generator"} <= set(host.type_names)
        top = Coupled().add("it", host.create("Talker"))
    with Simulation(top) as simulation:
        assert simulation.next_time == math.inf
    assert capsys.readouterr().err == "[py] hello\n"


SLEEPER = """
    class Sleeper(sambridge.Stepped):
        dt = 1
        def step(self, t, dt, inputs): time.sleep(100)
"""


@pytest.mark.parametrize(
    "model",
    [
        "sambridge.builtin.Generator(1)",
        "models.Sleeper()",
        "sambridge.Connection(python='models.py').create('Sleeper')",
    ],
)
def test_ctrl_c_stops_a_run_wherever_it_is(project, model):
    project.models(SLEEPER)
    script = f"""
        import signal, threading, models, sambridge
        signal.signal(signal.SIGINT, signal.default_int_handler)
        with sambridge.Simulation(sambridge.Coupled().add("it", {model}), trace=False) as run:
            threading.Timer(0.2, lambda: print("running", flush=True)).start()
            try:
                run.run_until(1e10)
            except KeyboardInterrupt:
                print("stopped")
    """
    driver = project.start(sys.executable, project.write("drive.py", script))
    assert driver.stdout.readline() == "running\n"
    hosts = psutil.Process(driver.pid).children(recursive=True)
    driver.send_signal(signal.SIGINT)
    assert driver.communicate(timeout=5) == ("stopped\n", "")
    assert psutil.wait_procs(hosts, timeout=5)[1] == []


def test_a_run_goes_on_after_an_interruption_between_cycles():
    def interrupt(*_):
        raise KeyboardInterrupt

    simulation = Simulation(Coupled().add("jobs", builtin.Generator(1)), trace=False)
    previous = signal.signal(signal.SIGVTALRM, interrupt)
    signal.setitimer(signal.ITIMER_VIRTUAL, 0.1)
    with pytest.raises(KeyboardInterrupt):
        simulation.run_until(1e10)
    signal.signal(signal.SIGVTALRM, previous)
    reached = simulation.time
    assert simulation.step().time == reached + 1


def test_ctrl_c_ends_the_command_with_130_and_no_traceback(project):
    project.models(SLEEPER.replace("time.sleep", "print('asleep'); time.sleep"))
    scenario = 'hosts.py.python = "models.py"\nmodels.it = { host = "py", type = "Sleeper" }'
    run = project.start(sys.executable, "-m", "sambridge", "run", project.write("s.toml", scenario))
    assert run.stderr.readline() == "[py] asleep\n"
    run.send_signal(signal.SIGINT)
    assert run.wait(5) == 130
    assert "Traceback" not in run.stderr.read()


def test_a_forked_copy_of_the_driver_leaves_its_hosts_alone(project, checkout):
    script = f"""
        import os, sys, sambridge
        scenario = sambridge.Scenario.load("{checkout}/examples/efp/scenario.toml")
        simulation = sambridge.Simulation(scenario)
        if os.fork() == 0:
            del simulation
            simulation = sambridge.Simulation(scenario.set("until", 0))
        else:
            os.wait()
        simulation.run()
        print(len(simulation.trace))
    """
    assert project.execute(sys.executable, project.write("d.py", script)).stdout == "1\n31\n"


class Wanderer(sambridge.Stepped):
    dt, inputs, outputs = 2, ["in"], ["out"]

    def initialize(self):
        os.mkdir("away")
        os.chdir("away")

    def step(self, t, dt, inputs):
        return {"out": inputs.get("in")}

    def result(self, time):
        return 1


def test_the_drivers_files_do_not_follow_a_models_chdir(tmp_path, monkeypatch):
    def top():
        monkeypatch.chdir(tmp_path)
        shutil.rmtree("away", ignore_errors=True)
        return sambridge.Coupled(["in"]).add("it", Wanderer()).couple("in", "it.in")

    with sambridge.Simulation(top(), realtime=1e6, record="in.jsonl", report="a.html") as live:
        live.run_until(2)
        live.write_trace("trace.jsonl")
    assert sorted(os.listdir(tmp_path)) == ["a.html", "away", "in.jsonl", "trace.jsonl"]
    with sambridge.Simulation(top(), inputs="in.jsonl") as replay:
        replay.run()
        (tmp_path / "own").mkdir()
        os.chdir(tmp_path / "own")
        replay.write_trace("trace.jsonl")
    assert (tmp_path / "own/trace.jsonl").read_text() == (tmp_path / "trace.jsonl").read_text()


def test_a_driver_overwrites_none_of_its_runs_files(tmp_path):
    path, text = tmp_path / "s.toml", 'until = 1\nmodels.t.type = "Transducer"\n'
    path.write_text(text)
    scenario, page = sambridge.Scenario.load(path), tmp_path / "page.html"
    for options in ({"report": path}, {"record": path, "realtime": 1}):
        with pytest.raises(sambridge.Error, match="would overwrite the scenario"):
            sambridge.Simulation(scenario, **options)
    with sambridge.Simulation(scenario, report=page) as simulation:
        for file in (path, page):
            with pytest.raises(sambridge.Error, match="the trace would overwrite"):
                simulation.write_trace(file)
    assert path.read_text() == text


def test_a_simulation_that_is_never_closed_says_that_it_has_left_no_report(tmp_path):
    top = sambridge.Coupled().add("jobs", sambridge.builtin.Generator(1))
    with pytest.warns(RuntimeWarning, match="page.html` was not written"):
        sambridge.Simulation(top, report=tmp_path / "page.html").run_until(1)


def test_a_report_can_be_named_again_while_the_last_simulation_is_still_open(tmp_path):
    def top():
        return sambridge.Coupled().add("jobs", sambridge.builtin.Generator(1))

    page = tmp_path / "page.html"
    last = sambridge.Simulation(top(), report=page)
    with sambridge.Simulation(top(), report=page) as simulation:
        simulation.run_until(2)
    assert "jobs.out" in page.read_text()
    last.close()


def test_a_coupled_model_built_in_code_gets_a_page_and_its_result_times(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    inner = sambridge.Coupled(["in"]).add("walker", Wanderer()).couple("in", "walker.in")
    top = sambridge.Coupled().add("town", inner).add("jobs", sambridge.builtin.Generator(1))
    with sambridge.Simulation(top.couple("jobs.out", "town.in"), report="page.html") as simulation:
        simulation.run_until(3)
        assert simulation.report().result_times == {"town.walker": 2}
    page = (tmp_path / "page.html").read_text()
    assert all(text in page for text in ["a coupled model", "town.walker.out", "out → in"])
