"""The programs that `make dev-cpp` and `make dev-python` build, as real processes."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[3]
BUILD = Path(os.environ.get("SAMBRIDGE_CPP_BUILD", ROOT / "build/cpp/debug"))
SAMBRIDGE = Path(sys.executable).with_name("sambridge")
TEST_HOST = BUILD / "bin/test_host"

os.environ["ASAN_OPTIONS"] = "detect_leaks=1:detect_stack_use_after_return=1"


def run(*command, **options):
    return subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)


def output_of(*command, **options):
    done = run(*command, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def trace_of(scenario, *args):
    return output_of(SAMBRIDGE, "run", scenario, "--trace", "-", *args)


def events(trace):
    return [json.loads(line) for line in trace.splitlines()]


def setting(name):
    """A variable of the CMake build under test."""
    lines = (BUILD / "CMakeCache.txt").read_text().splitlines()
    return next(line.partition("=")[2] for line in lines if line.startswith(f"{name}:"))


@pytest.fixture
def serve():
    """Starts a standing host, and returns its process with its `address`."""
    hosts = []

    def serve(*command):
        words = [*map(str, command), "--listen", "127.0.0.1:0"]
        host = subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
        hosts.append(host)
        lines = (line for line in host.stdout if line.startswith("listening on "))
        host.address = next(lines).split()[-1]
        return host

    yield serve
    for host in hosts:
        host.kill()
        host.wait()
