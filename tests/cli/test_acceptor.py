"""The built-in `Acceptor`, and how a run that it ends is summed up."""

import pytest
from conftest import ROOT, SAMBRIDGE, events, sambridge, trace_of

JOBS = """
until = 100
couplings = ["jobs.out -> guard.in"]
hosts.a = {}
hosts.b = {}
models.jobs = { type = "Generator", params = { period = 5 } }
models.guard = { type = "Acceptor", params = { field = "id", max = 3 } }
"""
FED = """
inputs = ["in"]
couplings = ["in -> guard.in"]
models.guard = { type = "Acceptor", params = { min = 0, max = 10 } }
"""


@pytest.mark.parametrize("hosts", ["", "guard=a", "jobs=a", "guard=a jobs=a", "guard=a jobs=b"])
def test_the_run_ends_in_the_same_cycle_in_every_placement(write, transport, hosts):
    moves = [f"--set={move.replace('=', '.host=')}" for move in hosts.split()]
    done = sambridge("run", write(JOBS), "--trace=-", transport, *moves)
    assert done.returncode == 0
    assert [event["time"] for event in events(done.stdout)] == [0, 5, 10, 15]
    assert done.stderr.startswith("reached t = 15 ")
    assert "\nended early: acceptor `guard`: id = 4 is above the maximum of 3\n" in done.stderr


def test_a_value_on_the_bound_is_accepted(write):
    done = sambridge("run", write(JOBS), "--set=guard.max=21")
    assert done.stdout.startswith("reached t = 100 ")
    assert done.stdout.splitlines()[1:] == ["guard: accepted = true"]


@pytest.mark.parametrize(
    ("value", "reason"),
    [
        ("-0.5", "-0.5 is below the minimum of 0"),
        ('{"$float": "NaN"}', "NaN is not a number"),
        ("[1, [2, 11]]", "11 is above the maximum of 10"),
        ('{"$array": "u8", "shape": [2], "data": "AQw="}', "12 is above the maximum of 10"),
    ],
)
def test_every_number_in_a_message_counts(write, value, reason):
    lines = [f'{{"time": {time}, "in": {text}}}\n' for time, text in enumerate([0, value, 99])]
    done = sambridge("run", write(FED), "--inputs", write("".join(lines), "in.jsonl"))
    assert done.stdout.startswith("reached t = 1 ")
    assert f"acceptor `guard`: {reason}\n" in done.stdout


def test_an_acceptor_inside_a_served_scenario_ends_the_callers_run(write, serve, transport):
    address = serve(SAMBRIDGE, "serve", write(JOBS, "frame.toml")).address
    scenario = write(
        f'until = 100\nhosts.h.address = "{address}"\nmodels.f = {{ host = "h", type = "frame" }}'
    )
    done = sambridge("run", scenario, transport)
    assert done.stdout.startswith("reached t = 15 ")
    assert "ended early: acceptor `f.guard`: id = 4" in done.stdout


def test_an_acceptor_ends_a_run_in_real_time_without_a_wait_for_until(write):
    scenario = write(JOBS.replace("until = 100", "until = 1e12"))
    assert len(events(trace_of(scenario, "--realtime", 1000))) == 4


@pytest.mark.parametrize(
    ("params", "status", "cause"),
    [
        ("{}", 2, "it has no bounds"),
        ("{min = 2, max = 1}", 2, "nothing lies from 2 to 1"),
        ("{max = nan}", 2, "nothing lies from"),
        ("{max = 1}", 1, "name a record's number with the parameter `field`"),
        ('{max = 1, field = "size"}', 1, "has no field `size`"),
    ],
)
def test_an_acceptor_that_could_never_judge_says_so(write, params, status, cause):
    done = sambridge("run", write(JOBS), f"--set=guard.params={params}")
    assert done.returncode == status
    assert cause in done.stderr


def test_the_river_example_ends_when_its_comment_says():
    lines = sambridge("run", ROOT / "examples/river/scenario.toml").stdout.splitlines()
    assert lines[0].startswith("reached t = 26 ")
    assert lines[1] == "ended early: acceptor `town`: 3.15 is above the maximum of 3"


@pytest.mark.parametrize("moves", [[], ["--set=relay.host=a"]])
def test_the_events_at_the_time_of_the_verdict_all_happen_in_every_placement(write, moves):
    text = JOBS.replace('"]', '", "jobs.out -> relay.in"]', 1)
    scenario = write(text + 'models.relay = { type = "Processor", params = { time = 0 } }')
    assert ": 16 events, 8 messages, 8 cycles" in sambridge("run", scenario, *moves).stdout
