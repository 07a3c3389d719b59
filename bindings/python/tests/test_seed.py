"""The scenario's `seed`, and models that draw from the generators of their process."""

import random
import subprocess
from concurrent.futures import ThreadPoolExecutor

import numpy
import pytest
import sambridge
from conftest import COMMAND

MODELS = """
    import ctypes, random
    from random import gauss

    def numpy_random():
        import numpy.random
        return numpy.random

    libc = ctypes.CDLL(None)
    # How to seed each generator, and to draw from it. Normal numbers are made in pairs.
    GENERATORS = {
        "python": (random.seed, lambda: gauss(0, 1)),
        "numpy": (lambda n: numpy_random().seed(n), lambda: numpy_random().normal()),
        "c": (libc.srand, libc.rand),
    }

    class Dice(sambridge.Stepped):
        dt, outputs = 1, ["out"]

        def __init__(self, generator, own_seed=None):
            seed, self.draw = GENERATORS[generator]
            if own_seed is not None:
                seed(own_seed)
            self.first, self.seed = self.draw(), sambridge.seed()

        def step(self, t, dt, inputs):
            time.sleep(1e-4)
            return {"out": self.draw()}

        def result(self, time):
            return [self.seed, self.first, self.draw()]

    class Pair(sambridge.Coupled):
        def __init__(self, generator):
            self.add("a", Dice(generator)).add("b", Dice(generator))
"""
GENERATORS = ["python", "numpy", "c"]
HOSTS = 'until = 3\nhosts = { a.python = "models.py", b.python = "models.py" }\n'


def dice(name, host, generator, more="", kind="Dice"):
    params = f"{{ generator = '{generator}' {more} }}"
    return f"models.{name} = {{ host = '{host}', type = '{kind}', params = {params} }}\n"


def draws(done, model):
    return [value for _, name, _, value in done.trace if name == model]


def results(done):
    return [line for line in done.stderr.splitlines() if line.endswith("]")]


@pytest.fixture
def project(project):
    project.models(MODELS)
    return project


def test_with_a_seed_each_model_has_its_own_stream_in_any_placement(project):
    def run(host, seed):
        models = [dice(f"{g}1", "a", g) + dice(f"{g}2", host, g) for g in GENERATORS]
        return project.run(
            f"seed = {seed}\n{HOSTS}{''.join(models)}{dice('p', host, 'c', '', 'Pair')}"
        )

    together, apart, other = run("a", 1), run("b", 1), run("a", 2)
    assert (together.trace, results(together)) == (apart.trace, results(apart))
    assert len(results(together)) == 7
    assert "warning" not in together.stderr
    assert len({line[3] for line in together.trace + other.trace}) == 2 * 6 * 3


def test_a_model_that_seeds_a_generator_itself_gets_the_numbers_that_it_gets_alone(project):
    def run(top, host):
        hosts = {1: "a", 2: host}
        models = [
            dice(f"{g}{n}", hosts[n], g, f", own_seed = {n}") for g in GENERATORS for n in hosts
        ]
        return project.run(top + HOSTS + "".join(models))

    alone, together = run("", "b"), run("seed = 7\n", "a")
    assert together.trace == alone.trace
    assert "warning" not in alone.stderr
    expected = numpy.random.RandomState(2).normal(size=4)[1:].tolist()
    assert draws(together, "numpy2") == expected


@pytest.mark.parametrize(
    ("generator", "name"),
    [("python", "Python's `random`"), ("numpy", "numpy's global generator"), ("c", "C's `rand()`")],
)
def test_without_a_seed_models_that_share_a_generator_get_one_warning(project, generator, name):
    models = [
        dice(f"{host}{n}", host, generator, ", own_seed = 1") for host in "ab" for n in (1, 2)
    ]
    models.append(dice("aloof", "a", "c" if generator == "python" else "python"))
    done = project.run(HOSTS + "".join(models))
    (warning,) = [line for line in done.stderr.splitlines() if line.startswith("warning: ")]
    assert f"`a1`, `a2`, `b1` and `b2` share {name} within" in warning
    assert "set `seed`" in warning
    if generator == "python":
        shared = random.Random(1)
        assert draws(done, "b2") == [shared.gauss(0, 1) for _ in range(7)][2::2]


def test_runs_that_share_a_standing_host_do_not_disturb_a_seeded_one(project):
    _, address = project.serve("models.py")
    models = "".join(dice(g, "a", g) for g in GENERATORS)
    path = project.write("s.toml", f"until = 150\nhosts.a.address = '{address}'\n{models}")

    def run(seed):
        words = [COMMAND, "run", path, "--trace", "-", *(["--set", "seed=3"] if seed else [])]
        return subprocess.run(words, capture_output=True, check=True).stdout

    with ThreadPoolExecutor(3) as pool:
        first, second, _ = pool.map(run, [True, True, False])
    assert first == second == run(True)


def test_each_instance_of_a_served_scenario_draws_other_numbers(project):
    project.write("inner.toml", f"seed = 1\n{HOSTS}{dice('it', 'a', 'python')}")
    _, address = project.serve("inner.toml")
    models = "".join(f"models.{name} = {{ host = 'a', type = 'inner' }}\n" for name in "xy")
    done = project.run(f"until = 0\nseed = 2\nhosts.a.address = '{address}'\n{models}")
    x, y = (line.partition(" = ")[2] for line in done.stderr.splitlines() if "it = " in line)
    assert x != y


class Asker(sambridge.Atomic):
    def result(self, time):
        return [sambridge.seed(), random.random()]


def ask(top, names="ab"):
    models = "".join(f"models.{name}.type = 'Asker'\n" for name in names)
    with sambridge.Simulation(sambridge.Scenario.parse(top + models, types=[Asker])) as simulation:
        return simulation.report().results


def test_a_models_seed_follows_from_the_scenarios_and_its_path_for_good():
    seed, drawn = ask("seed = 42\n")["b"]
    assert seed == ask("seed = 42\n", "bc")["b"][0] == 338554236813139910
    assert drawn == random.Random(seed).random()
    assert ask("", "a")["a"][0] is sambridge.seed() is None


def test_a_seeded_run_leaves_the_drivers_own_generator_alone():
    before = random.getstate()
    ask("seed = 1\n")
    assert random.getstate() == before


@pytest.mark.parametrize("seed", ["-1", "1.5", "'1'"])
def test_a_seed_is_a_whole_number(seed):
    with pytest.raises(sambridge.Error, match="`seed` must be a whole number of zero or more"):
        ask(f"seed = {seed}\n")


def test_a_model_named_seed_can_still_be_set():
    scenario = sambridge.Scenario.parse("until = 4\nmodels.seed.type = 'Generator'")
    with sambridge.Simulation(scenario.set("seed.period", 2).set("seed", 1)) as simulation:
        simulation.run()
        assert [event.time for event in simulation.trace] == [0, 2, 4]


def test_a_model_that_replaces_numpys_generator_is_refused_under_a_seed(project):
    project.models("""
        import numpy
        class It(sambridge.Atomic):
            def initialize(self): numpy.random.set_bit_generator(numpy.random.PCG64(1))
    """)
    done = project.run(f"seed = 1\n{HOSTS}models.it = {{ host = 'a', type = 'It' }}", status=1)
    assert "in place of `set_bit_generator`" in done.stderr


def test_a_driver_is_warned_once_whether_or_not_it_asks_for_results(project):
    path = project.write("s.toml", HOSTS + dice("x", "a", "python") + dice("y", "a", "python"))
    for reports in (0, 2):
        with pytest.warns(RuntimeWarning, match="`x` and `y` share") as caught:
            simulation = sambridge.Simulation(sambridge.Scenario.load(path))
            simulation.run()
            for _ in range(reports):
                simulation.report()
            simulation.close()
        assert len(caught) == 1
