import contextlib
import json
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

COMMAND = Path(sys.executable).with_name("sambridge")


class Project:
    """A user's folder, in which the installed command is run."""

    def __init__(self, folder, cleanup):
        self.folder, self.cleanup = folder, cleanup

    def write(self, name, text):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(textwrap.dedent(text))
        return path

    def models(self, text, name="models.py"):
        return self.write(name, "import math, os, sys, time, sambridge\n" + textwrap.dedent(text))

    def execute(self, *words, status=0, **options):
        done = subprocess.run(words, cwd=self.folder, capture_output=True, text=True, **options)
        assert done.returncode == status, done.stdout + done.stderr
        return done

    def command(self, *arguments, status=0):
        return self.execute(COMMAND, *arguments, status=status)

    def run(self, scenario, *arguments, status=0):
        """Runs a scenario's text. The result also has the trace, as (time, model, port, value)."""
        path = self.write("scenario.toml", scenario)
        done = self.command("run", path, "--trace", "-", *arguments, status=status)
        done.trace = [tuple(json.loads(line).values())[:4] for line in done.stdout.splitlines()]
        return done

    def run_one(self, type_name, params="", *, until=10, status=0, target="models.py"):
        """Runs one model by itself, as `it` on the host `py`."""
        scenario = f"""
            until = {until}
            hosts.py.python = "{target}"
            models.it = {{ host = "py", type = "{type_name}", params = {{ {params} }} }}
        """
        return self.run(scenario, status=status)

    def start(self, *words):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        process = subprocess.Popen(words, cwd=self.folder, stdin=subprocess.DEVNULL, **pipes)
        self.cleanup.enter_context(process)
        self.cleanup.callback(process.kill)
        return process

    def serve(self, *arguments):
        """Starts a standing host, and returns its process and its address."""
        process = self.start(COMMAND, "serve", *arguments, "--listen", "127.0.0.1:0")
        line = process.stdout.readline()
        assert line.startswith("listening on "), process.stderr.read()
        return process, line.split()[-1]


@pytest.fixture
def project(tmp_path):
    with contextlib.ExitStack() as cleanup:
        yield Project(tmp_path, cleanup)


@pytest.fixture(scope="session")
def checkout():
    return Path(__file__).parents[3]
