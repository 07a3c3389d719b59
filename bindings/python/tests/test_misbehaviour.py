import signal

import pytest
import sambridge

TICKER = """
    class Ticker(sambridge.Stepped):
        outputs, dt = ["out"], 2.5

        def step(self, t, dt, inputs):
            return {"out": self.act(t)}

        def act(self, t):
"""
TICKS = [(time, "it", "out", 1) for time in (2.5, 5, 7.5, 10)]


def ticker(project, *lines):
    project.models(TICKER + "".join(f"            {line}\n" for line in lines))


@pytest.mark.parametrize(
    ("base", "needs"),
    [("Atomic", "pass"), ("simpy.Model", "def setup(self, env): pass")],
)
@pytest.mark.parametrize(("takes", "status"), [("", 1), (", time", 0), (", *rest", 0)])
def test_a_result_that_takes_no_time_is_named_before_the_run(project, base, needs, takes, status):
    project.models(f"""
        import sambridge.simpy
        class It(sambridge.{base}):
            {needs}
            def result(self{takes}): return 1
    """)
    warning = "`It.result` takes no argument, so asking for the results will fail: define it as"
    before_any_error = project.run_one("It", status=status).stderr.split("error: ")[0]
    assert (f"{warning} `result(self, time)`" in before_any_error) == bool(status)


def test_an_exception_names_the_model_the_time_and_the_traceback(project):
    ticker(project, "return round(1 / (1 if t < 5 else 0))")
    done = project.run_one("Ticker", status=1)
    assert done.trace == TICKS[:2]
    lines = done.stderr.splitlines()
    assert lines[:3] == [
        "error: model `it` on host `py` failed at t = 7.5 in step",
        "  ZeroDivisionError: division by zero (models.py:10)",
        "  Traceback (most recent call last):",
    ]
    frames = [line.split(", ")[1:] for line in lines if "File " in line]
    assert frames == [["line 7", "in step"], ["line 10", "in act"]]


def test_the_driver_gets_the_facts_and_the_original_exception():
    class Faulty(sambridge.Atomic):
        def time_advance(self):
            return 12.5

        def internal_transition(self):
            raise LookupError("no such job")

    inner = sambridge.Coupled().add("tank", Faulty())
    simulation = sambridge.Simulation(sambridge.Coupled().add("plant", inner))
    with pytest.raises(sambridge.Error, match="Traceback") as caught:
        simulation.run()
    error = caught.value
    facts = (error.kind, error.model, error.time, error.operation, error.host)
    assert facts == ("model", "plant.tank", 12.5, "internal_transition", None)
    assert isinstance(error.__cause__, LookupError)
    with pytest.raises(sambridge.Error, match="no such job"):
        simulation.step()


@pytest.mark.parametrize("line", ["sys.exit(0)", "raise KeyboardInterrupt"])
def test_a_model_that_tries_to_exit_fails_the_run(project, line):
    ticker(project, line)
    assert "model `it` on host `py` failed at t = 2.5" in project.run_one("Ticker", status=1).stderr


def test_what_a_model_prints_goes_to_standard_error(project):
    ticker(project, "print('{\"time\"', t); os.write(1, b'\\xff\\0raw\\n' * 20000)", "return 1")
    with (project.folder / "models.py").open("a") as file:
        file.write("print('while loading', end='')")
    done = project.run_one("Ticker")
    assert done.trace == TICKS
    assert '[py] {"time" 7.5' in done.stderr
    assert "while loading" in done.stderr


def test_a_model_finds_standard_input_empty(project):
    ticker(project, "return 1 + len(sys.stdin.read() + EARLY)")
    with (project.folder / "models.py").open("a") as file:
        file.write("EARLY = sys.stdin.read()")
    assert project.run_one("Ticker").trace == TICKS


@pytest.mark.parametrize(
    ("child", "status"), [("return 99", 0), ("sys.exit(3)", 3), ("raise ValueError", 1)]
)
def test_a_forked_child_ends_and_never_answers_for_its_parent(project, child, status):
    ticker(
        project,
        f"if os.fork() == 0: {child}",
        f"return 1 + os.waitstatus_to_exitcode(os.wait()[1]) - {status}",
    )
    assert project.run_one("Ticker").trace == TICKS


@pytest.mark.parametrize("standing", [False, True])
def test_a_model_can_use_a_process_pool(project, standing):
    ticker(
        project,
        "import multiprocessing",
        "with multiprocessing.get_context('fork').Pool(2) as pool:",
        "    pool.apply_async(time.sleep, [600])",
        "    return pool.apply(abs, [-1])",
    )
    host = f'address = "{project.serve("models.py")[1]}"' if standing else 'python = "models.py"'
    done = project.run(f'until = 10\nhosts.py.{host}\nmodels.it = {{host = "py", type = "Ticker"}}')
    assert done.trace == TICKS


@pytest.mark.parametrize("hosts", ["aaa", "abb", "abc"])
def test_changing_a_message_disturbs_no_other_model(project, hosts):
    project.models("""
        import numpy as np

        class Sender(sambridge.Atomic):
            outputs, left = ["out"], 1
            message = {"items": [1], "array": np.ones(2)}
            def time_advance(self): return self.left
            def output(self): return {"out": self.message}
            def internal_transition(self):
                spoil(self.message)
                self.left = math.inf

        class Receiver(sambridge.Function):
            inputs, outputs = ["in"], ["out"]
            def call(self, port, message, inputs):
                yield "out", [message["items"], message["array"].tolist()]
                spoil(message)

        def spoil(message):
            message["items"].append(2)
            message["array"] += 1
    """)
    trace = project.run(f"""
        couplings = ["sender.out -> first.in", "sender.out -> second.in"]
        hosts = {{ a.python = "models.py", b.python = "models.py", c.python = "models.py" }}
        models.sender = {{ host = "{hosts[0]}", type = "Sender" }}
        models.first = {{ host = "{hosts[1]}", type = "Receiver" }}
        models.second = {{ host = "{hosts[2]}", type = "Receiver" }}
    """).trace
    assert trace[0][3]["items"] == [1]
    assert [value for *_, value in trace[1:]] == [[[1], [1.0, 1.0]]] * 2


def test_a_launched_host_runs_models_on_the_main_thread_and_exits_normally(project):
    ticker(
        project,
        "import atexit, threading",
        "atexit.register(print, 'farewell')",
        "return int(threading.current_thread() is threading.main_thread())",
    )
    done = project.run_one("Ticker")
    assert done.trace == TICKS
    assert "[py] farewell" in done.stderr


def test_a_standing_host_gives_each_run_a_thread_that_keeps_its_state(project):
    ticker(project, "LOCAL.calls = getattr(LOCAL, 'calls', 0) + 1", "return LOCAL.calls")
    with (project.folder / "models.py").open("a") as file:
        file.write("import threading; LOCAL = threading.local()")
    _, address = project.serve("models.py")
    simulations = [
        sambridge.Simulation(sambridge.Coupled().add("it", host.create("Ticker")))
        for host in (sambridge.Connection(address), sambridge.Connection(address))
    ]
    for until in (2.5, 5, 7.5):
        for simulation in simulations:
            simulation.run_until(until)
    assert [[event.value for event in s.trace] for s in simulations] == [[1, 2, 3]] * 2


@pytest.mark.parametrize(("number", "status"), [(signal.SIGTERM, 0), (signal.SIGINT, 130)])
@pytest.mark.parametrize("work", ["return 1", "while time.time() < END: pass"])
def test_a_standing_host_exits_cleanly_in_the_middle_of_a_run(project, number, status, work):
    ticker(project, "END = time.time() + 60", "if t == 0: print('working')", work)
    host, address = project.serve("models.py")
    scenario = f'hosts.py.address = "{address}"\nmodels.it = {{ host = "py", type = "Ticker" }}'
    project.start(host.args[0], "run", project.write("scenario.toml", scenario))
    assert host.stderr.readline() == "working\n"
    host.send_signal(number)
    assert host.wait(10) == status
    assert host.stderr.read() == ("interrupted\n" if status else "")
