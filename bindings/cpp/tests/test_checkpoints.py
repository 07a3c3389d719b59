"""C++ models that save their state, and the demo, whose adevs model cannot."""

import subprocess

import psutil
import pytest
from conftest import SAMBRIDGE, TEST_HOST, events, output_of, run, setting, trace_of
from test_examples import DEMO, debug_build


@pytest.mark.parametrize("stop", [3.3, 15])
def test_savable_code_of_each_kind_resumes_on_other_hosts(tmp_path, stop):
    kinds = ["Atomic", "Stepped", "Function", "Continuous"]
    scenario = tmp_path / "scenario.toml"
    scenario.write_text(
        f"""until = 20
        seed = 1
        hosts = {{ a.command = ["{TEST_HOST}"], b.command = ["{TEST_HOST}"] }}
        couplings = ["m0.out -> m1.in", "m1.out -> m2.in", "m2.out -> m3.in"]
        """
        + "".join(f'models.m{n} = {{host="a", type="{k}Sum"}}\n' for n, k in enumerate(kinds))
    )
    saved, moved = tmp_path / "saved", ["--set=m1.host=b", "--set=m3.host=b"]
    first = run(SAMBRIDGE, "run", scenario, "--trace=-", f"--until={stop}", f"--checkpoint={saved}")
    assert "saved 1 checkpoint" in first.stderr and "recorded inputs" not in first.stderr
    whole = trace_of(scenario)
    assert first.stdout + trace_of(scenario, f"--resume={saved}", *moved) == whole
    assert {event["model"] for event in events(whole)} == {"m0", "m1", "m2", "m3"}


@pytest.mark.skipif(
    setting("SAMBRIDGE_ADEVS_PINS") == "ON", reason="the demo's model needs adevs 2.x to 3.3.1"
)
def test_the_demo_resumes_and_recovers(tmp_path):
    demo, saved = [DEMO, debug_build(DEMO, "cpp")], tmp_path / "saved"
    keep = [f"--checkpoint={saved}", f"--resume={saved}", "--trace=-"]
    first = output_of(SAMBRIDGE, "run", *demo, *keep, "--until=17.1")
    # Its reader holds it up, so it cannot finish before the host is killed.
    command = [
        SAMBRIDGE,
        "run",
        *demo,
        *keep,
        "--until=2000",
        "--checkpoint-every=30",
        "--recover=1",
    ]
    with psutil.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as rest:
        first += rest.stdout.read(100_000)
        next(child for child in rest.children() if child.name() == "demo_station").kill()
        trace, summary = first + rest.stdout.read(), rest.stderr.read()
    assert "recovered from the loss of host cpp" in summary and "`station`" in summary, summary
    assert trace == trace_of(*demo, "--until=2000")
