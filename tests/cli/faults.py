"""Scenarios with a model that goes wrong, in any of the three languages."""

import json
import re
import sys
from pathlib import Path

import psutil
from conftest import ROOT, SAMBRIDGE, TEST_HOST, eventually, is_gone

# How to start a host that has the type `Faulty`.
HOSTS = {
    "rust": [TEST_HOST],
    "cpp": [str(ROOT / "build/cpp/debug/tests/cli/faulty")],
    "python": [
        sys.executable,
        "-m",
        "sambridge",
        "serve",
        str(Path(__file__).with_name("faulty.py")),
    ],
}


def faulty_scenario(language, fault, keys=None, **params):
    """`m` on the host `h` goes wrong at t = 3. `clock` on the host `other` does not."""
    params = ", ".join(f"{k} = {json.dumps(v)}" for k, v in {"fault": fault, **params}.items())
    return f"""
        couplings = ["clock.out -> m.in"]
        [hosts.other]
        [hosts.h]
        {"" if keys and "address" in keys else f"command = {json.dumps(HOSTS[language])}"}
        {keys or ""}
        [models]
        clock = {{ host = "other", type = "Generator", params = {{ period = 1, start = 0.5 }} }}
        m = {{ host = "h", type = "Faulty", params = {{ {params} }} }}
    """


def start_run(start, scenario, *args, **options):
    return start(SAMBRIDGE, "run", scenario, *args, **options)


def wait_for_the_fault(run):
    """Returns the host's process, and all of the run's, once the model has said its last words."""
    for line in run.stderr:
        if found := re.search(r"last words of (\d+)", line):
            return psutil.Process(int(found[1])), run.children(recursive=True)
    raise AssertionError("the run has ended before the fault")


def assert_all_gone(processes):
    assert processes
    eventually(lambda: all(map(is_gone, processes)))


def error_of(stderr):
    _, error = re.split(r"(?m)^(?=error: )", stderr)
    return error
