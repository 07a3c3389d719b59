"""PythonPDEVS's models give what they give under its kernel, of which `devsimpy` holds a copy."""

import importlib.util
import sys

import pytest

KERNEL = "DEVSKernel.PyPDEVS.pypdevs221.src"
MODELS = f"""
    from {KERNEL}.DEVS import AtomicDEVS, CoupledDEVS

    class Job:
        def __init__(self, number): self.number = number

    class Cell(AtomicDEVS):
        def __init__(self, name, seed, is_classic=False):
            super().__init__(name)
            self.state, self.is_classic = seed, is_classic
            self.given, self.sent = self.addInPort("in"), self.addOutPort("out")
            self.elapsed = seed % 3 / 4
        def timeAdvance(self): return [1, 0.5, 1 / 3, 0.1, 0.3, 2 / 3, 0][self.state % 7]
        def outputFnc(self):
            return {{self.sent: Job(self.state) if self.is_classic else [Job(self.state), Job(1)]}}
        def note(self, state):
            print(self.name, self.timeLast[0], self.elapsed, state, file=open("log", "a"))
            return state % 1009
        def intTransition(self): return self.note(3 * self.state + 1)
        def extTransition(self, inputs):
            jobs = [inputs[self.given]] if self.is_classic else inputs[self.given]
            for job in jobs: job.number += 1
            return self.note(7 * self.state + sum(job.number for job in jobs))

    class Ring(CoupledDEVS):
        def __init__(self, name, seed, is_classic=False, depth=1):
            super().__init__(name)
            self.given, self.sent = self.addInPort("in"), self.addOutPort("out")
            parts = [Cell(f"{{name}}{{n}}", seed * 5 + n, is_classic) for n in range(3)]
            parts += [type(self)(name + "r", seed + 1, is_classic, 0)] if depth else []
            for part in parts: self.addSubModel(part)
            self.connectPorts(self.given, parts[0].given)
            self.connectPorts(parts[0].sent, parts[1].given, lambda job: Job(2 * job.number))
            for a, b in zip(parts[1:], parts[2:]): self.connectPorts(a.sent, b.given)
            self.connectPorts(parts[-1].sent, self.sent)

    class Choosy(Ring):
        def select(self, imminent): return imminent[-1]

    class Growing(Cell):
        def modelTransition(self, state): return True

    class Pair(CoupledDEVS):
        def __init__(self, seed):
            super().__init__("pair")
            a, b = self.addSubModel(Ring("a", seed)), self.addSubModel(Cell("b", seed))
            self.connectPorts(a.sent, b.given)
            self.connectPorts(b.sent, a.given)
"""


@pytest.fixture
def project(project):
    [folder] = importlib.util.find_spec("devsimpy").submodule_search_locations
    (project.folder / "DEVSKernel").symlink_to(f"{folder}/DEVSKernel")
    project.models(MODELS)
    return project


def log(project):
    lines = sorted((path := project.folder / "log").read_text().splitlines())
    path.unlink()
    assert len(lines) > 50
    return lines


def on_kernel(project, model, more=""):
    script = f"""
        import logging.handlers, models
        # It would log to syslog.
        logging.handlers.SysLogHandler = lambda *_, **__: logging.NullHandler()
        from {KERNEL}.simulator import Simulator
        simulator = Simulator(models.{model})
        simulator.setTerminationTime(20.01)
        {more}
        simulator.simulate()
    """
    project.execute(sys.executable, project.write("kernel.py", script))
    return log(project)


@pytest.mark.parametrize("seed", range(3))
def test_a_coupled_model_makes_the_kernels_transitions(project, seed):
    expected = on_kernel(project, f"Pair({seed})")
    project.run_one("Pair", f"seed = {seed}", until=20.01)
    assert log(project) == expected


def test_a_model_split_over_hosts_gets_its_messages_as_objects(project):
    expected = on_kernel(project, "Pair(4)")
    trace = project.run("""
        until = 20.01
        couplings = ["a.out -> b.in", "b.out -> a.in"]
        hosts = { one.python = "models.py", two.python = "models.py" }
        models.a = { host = "one", type = "Ring", params = { name = "a", seed = 4 } }
        models.b = { host = "two", type = "Cell", params = { name = "b", seed = 4 } }
    """).trace
    assert log(project) == expected and {it[1] for it in trace} == {"a", "b"}


@pytest.mark.parametrize("seed", range(3))
def test_classic_devs_follows_its_select(project, seed):
    order = "models.AtomicDEVS.__lt__ = lambda a, b: a.model_id < b.model_id"
    expected = on_kernel(
        project, f"Choosy('c', {seed}, True)", f"{order}; simulator.setClassicDEVS()"
    )
    params = f'name = "c", seed = {seed}, is_classic = true, classic = true'
    project.run_one("Choosy", params, until=20.01)
    assert log(project) == expected


@pytest.mark.parametrize(
    ("model", "params", "status", "finding"),
    [
        ("Choosy", "", 2, "`Choosy` has a `select`"),
        ("Growing", "", 2, "`Growing` has a `modelTransition`"),
        ("Ring", ", is_classic = true", 1, "has put out a `Job`, and no list"),
    ],
)
def test_what_it_cannot_tell_or_do_is_refused(project, model, params, status, finding):
    assert finding in project.run_one(model, "seed = 1" + params, status=status).stderr
