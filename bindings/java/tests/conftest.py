"""Scenarios with Java hosts, each under the JVM's own checks of JNI."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[3]
SAMBRIDGE = Path(os.environ.get("SAMBRIDGE_BIN", ROOT / "target/debug")) / "sambridge"
BUILD = ROOT / "build/java-debug"
CLASSPATH = [str(BUILD / name) for name in ("sambridge.jar", "examples", "tests")]
OPTIONS = ["-Xcheck:jni", "-Xmx64m", "-XX:TieredStopAtLevel=1"]


def host(name, *classes):
    keys = {"classpath": CLASSPATH, "classes": classes, "options": OPTIONS}
    return "".join(f"hosts.{name}.java.{key} = {json.dumps(it)}\n" for key, it in keys.items())


def python_host(name, file):
    return f'hosts.{name} = {{ python = "{file}", interpreter = "{sys.executable}" }}\n'


@pytest.fixture
def run(tmp_path):
    """Runs a scenario's text or file. The result's `trace` has (time, model, port, value)."""

    def run(scenario, *args, status=0):
        if isinstance(scenario, str):
            (tmp_path / "scenario.toml").write_text(scenario)
            scenario = "scenario.toml"
        command = [SAMBRIDGE, "run", scenario, "--trace=-", *args]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == status and "WARNING" not in done.stderr, done.stderr
        done.trace = [tuple(json.loads(line).values()) for line in done.stdout.splitlines()]
        return done

    return run
