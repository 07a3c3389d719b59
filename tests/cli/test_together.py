"""The features work together: running ahead, --jobs, units, time units, copies, `seed`, an
executive and a resume."""

import json
import random
import sys

import pytest
from conftest import sambridge

MODELS = """
import random, sambridge
from sambridge import Port

class Load(sambridge.Stepped):
    inputs, outputs = {"in": Port(float, "W")}, {"out": Port(float, "kW")}
    def __init__(self, dt, saves):
        self.dt, self.level, self.save_attributes = dt, 0.0, saves
    def step(self, t, dt, inputs):
        self.level = 0.5 * self.level + random.random() + inputs.get("in", 0.0) / 1e5
        return {"out": self.level}
    def result(self, time):
        return self.level

class Boss(sambridge.Stepped):
    outputs, dt = ["structure"], 0.7
    def initialize(self):
        self.present = set()
    def step(self, t, dt, inputs):
        name = f"car[{random.randrange(4)}]"
        self.present ^= {name}
        if name not in self.present:
            return {"structure": {"remove": name}}
        params = {"dt": random.choice([10, 18, 25]), "saves": random.random() < 0.5}
        return {"structure": [
            {"add": name, "type": "Load", "host": random.choice("ab"), "time_unit": "min",
             "params": params},
            {"couple": f"in -> {name}.in", "delay": "5 min"},
            {"couple": f"{name}.out -> out", "reduce": "sum"},
        ]}
"""


@pytest.mark.parametrize("seed", range(3))
def test_a_study_that_is_spread_stopped_and_resumed_is_the_plain_one(write, tmp_path, seed):
    chance = random.Random(seed)
    write(MODELS, "models.py")
    host = f'{{ python = "models.py", interpreter = "{sys.executable}" }}'
    scenario = write(f"""
        time_unit = "h"
        until = "1 d"
        seed = {seed}
        couplings = [
            {{ from = "house[*].out", to = "fleet.in", reduce = "mean" }},
            "house[i].out -> house[i+1].in",
            {{ from = "fleet.out", to = "grid.in", delay = "{chance.randint(1, 90)} min" }},
        ]
        hosts = {{ a = {host}, b = {host} }}
        [models]
        grid = {{ host = "b", type = "Load", params = {{ dt = 0.25, saves = false }} }}
        [models.house]
        host = "a"
        type = "Load"
        count = {chance.randint(3, 6)}
        time_unit = "s"
        params = {{ dt = {chance.choice([600, 1080])}, saves = true }}
        [models.fleet]
        executive = "boss"
        inputs = ["in"]
        outputs = ["out"]
        models.boss = {{ host = "b", type = "Boss" }}
    """)

    def run(name, *options):
        files = [f"--trace={tmp_path}/{name}.jsonl", f"--results={tmp_path}/{name}.json"]
        done = sambridge("run", scenario, *files, *options)
        assert done.returncode == 0, done.stderr
        results = json.loads((tmp_path / f"{name}.json").read_text())["results"]
        return (tmp_path / f"{name}.jsonl").read_text(), results

    expected = run("plain", "--lockstep")
    saved = [f"--checkpoint={tmp_path}/saved", f"--resume={tmp_path}/saved"]
    for until in [*sorted(chance.uniform(0, 24) for _ in range(2)), 24]:
        found = run("legs", *saved, f"--until={until}", f"--jobs={chance.randint(2, 3)}")
    assert found == expected and any("#2" in path for path in expected[1])
