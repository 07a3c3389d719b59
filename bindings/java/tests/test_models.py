"""Java's own models give what those of the other languages give, wherever they are."""

import json
import random
import re
import subprocess

import pytest
from conftest import BUILD, CLASSPATH, OPTIONS, ROOT, host, python_host

EFP = ["efp.Generator", "efp.Processor", "efp.Transducer"]


def debug(name):
    return [
        f"--set=hosts.{name}.java.{key}={json.dumps(it)}"
        for key, it in [("classpath", CLASSPATH), ("options", OPTIONS)]
    ]


@pytest.mark.parametrize(
    ("name", "processor"),
    [
        ("scenario", debug("processor")),
        (
            "figure5",
            [f'--set=hosts.processor.command=["{ROOT}/build/cpp/debug/bin/efp_processor"]'],
        ),
    ],
)
def test_the_examples_give_the_trace_of_efp(run, name, processor):
    done = run(ROOT / f"examples/efp_java/{name}.toml", *debug("frame"), *processor)
    expected = run(ROOT / "examples/efp/scenario.toml")
    assert done.stdout == expected.stdout != ""
    assert re.search("ef.transducer: .*", expected.stderr)[0] in done.stderr


@pytest.mark.parametrize("seed", range(6))
def test_a_network_placed_at_random_gives_its_trace_in_one_process(run, seed):
    chance, times = random.Random(seed), [0.1, 0.2, 0.3, 0.5, 1]
    models = {f"g{n}": ("Generator", "period", chance.choice(times)) for n in range(3)}
    models |= {f"p{n}": ("Processor", "time", chance.choice(times)) for n in range(5)}
    ends = {(chance.choice([*models]), f"p{chance.randrange(5)}") for _ in range(14)}
    couplings = json.dumps([f"{a}.out -> {b}.in" for a, b in sorted(ends) if a != b])

    def scenario(places):
        text = f"until = 6\ncouplings = {couplings}\nhosts.rust = {{}}\n"
        text += host("a", *EFP) + host("b", *EFP)
        for name, (kind, param, value) in models.items():
            keys = f'{chance.choice(places)} type = "{kind}", params.{param} = {value}'
            text += f"models.{name} = {{ {keys} }}\n"
        return text

    places = ["", *(f'host = "{name}",' for name in ["rust", "a", "a", "b", "b"])]
    options = [["--transport=grpc"], ["--lockstep"], ["--jobs=2"], []][seed % 4]
    assert run(scenario(places), *options).stdout == run(scenario([""])).stdout


IN_PYTHON = """
import fractions, sambridge
class Tank(sambridge.Stepped):
    inputs, outputs = {"inflow": sambridge.Port(float, "m3/s")}, {"level": float}
    dt, level, steps = fractions.Fraction(1, 3), 0.0, 0
    def __init__(self, timing): self.input_timing = timing
    def initial_output(self, inputs): return {"level": self.level}
    def finished(self): return self.steps == 20
    def step(self, t, dt, inputs):
        self.level, self.steps = self.level + dt * inputs.get("inflow", 1), self.steps + 1
        return {"level": self.level}
class Lag(sambridge.Continuous):
    inputs, outputs, sample = ["target"], ["x", "high"], 2
    states = [sambridge.State("x", 0, 0.01)]
    thresholds = [sambridge.Threshold("x", 2, "rising", "high")]
    def derivatives(self, t, state, inputs): return [inputs.get("target", 0) - state["x"]]
    def jump(self, t, state, inputs): state["x"] += 0.125 * len(inputs.all("target"))
class Square(sambridge.Function):
    inputs, outputs = ["x"], ["y"]
    def call(self, port, value, inputs): return {"y": value * value}
    def result(self, time): return sambridge.seed()
"""
PLANT = """
until = 9
seed = 1
couplings = ["load.flow -> tank.inflow", "tank.level -> lag.target", "lag.x -> square.x"]
models.load = { type = "Series", params = { times = [0.5, 2], values.flow = [2.0, 0.25] } }
models.tank = { host = "it", type = "Tank", params.timing = "end" }
models.lag = { host = "it", type = "Lag" }
models.square = { host = "it", type = "Square" }
"""
OWN = host("it", "shop.Own$Tank", "shop.Own$Lag", "shop.Own$Square")


@pytest.mark.parametrize("timing", ["end", "start", "split"])
def test_the_adapters_give_what_they_give_in_python(run, tmp_path, timing):
    (tmp_path / "models.py").write_text(IN_PYTHON)
    java, python = (
        run(PLANT + it, f"--set=tank.timing={timing}")
        for it in (OWN, python_host("it", "models.py"))
    )
    assert java.stdout == python.stdout and "high" in java.stdout
    assert all(
        re.search(f"{name}: .*", python.stderr)[0] in java.stderr for name in ("lag", "square")
    )


def test_a_run_resumes_with_the_models_that_save_and_those_that_do_not(run):
    first = run(PLANT + OWN, "--checkpoint=saved", "--until=2.5")
    assert "recorded inputs: `lag` and `square`;" in first.stderr
    assert first.stdout + run(PLANT + OWN, "--resume=saved").stdout == run(PLANT + OWN).stdout


def test_a_standing_host_serves_one_run_after_another(run):
    command = [
        "java",
        *OPTIONS,
        "-cp",
        ":".join(CLASSPATH),
        "sambridge.Host",
        *EFP,
        "--listen=127.0.0.1:0",
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as standing:
        try:
            address = f"--set=hosts.frame.address={standing.stdout.readline().split()[-1]}"
            efp = ROOT / "examples/efp/scenario.toml"
            assert run(efp, address).stdout == run(efp, address).stdout == run(efp).stdout
        finally:
            standing.kill()


def test_the_model_of_the_manual_runs(run, tmp_path):
    page = (ROOT / "docs/java.md").read_text()
    source, scenario = (
        re.search(rf"(?ms)^```{kind}\n(.*?)^```$", page)[1] for kind in ("java", "toml")
    )
    (tmp_path / "Tank.java").write_text(source)
    (tmp_path / "sambridge.jar").symlink_to(BUILD / "sambridge.jar")
    subprocess.run(re.search(r"(?m)^    (javac .*)", page)[1].split(), cwd=tmp_path, check=True)
    assert [event[3] for event in run(scenario).trace] == [1, 2]
