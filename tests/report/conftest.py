"""Reports of real runs, opened in a headless Chromium that may neither complain nor fetch."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

ROOT = Path(__file__).resolve().parents[2]
BIN = Path(os.environ.get("SAMBRIDGE_BIN", ROOT / "target/debug"))
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]
PATIENCE_MS = 90_000
expect.set_options(timeout=PATIENCE_MS / 3)


@pytest.fixture(scope="session")
def browser():
    program = shutil.which(os.environ.get("CHROMIUM", "chromium"))
    assert program, "Chromium is not installed: `make test-report` installs it"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


@pytest.fixture
def report(browser, tmp_path):
    """Runs a scenario, and returns its open report. With `traced`, that has the run's `trace`.

    With `swept`, it is the page of a sweep.
    """
    context = browser.new_context(viewport={"width": 1400, "height": 1200}, offline=True)
    context.set_default_timeout(PATIENCE_MS)
    path, complaints, requests = tmp_path / "report.html", [], []
    context.on(
        "console", lambda said: said.type in ("error", "warning") and complaints.append(said)
    )
    context.on("weberror", lambda error: complaints.append(error.error))
    context.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
    context.on("request", lambda request: requests.append(request.url))

    def report(scenario, *args, status=0, traced=False, swept=False):
        if isinstance(scenario, str):
            (tmp_path / "scenario.toml").write_text(scenario)
            scenario = tmp_path / "scenario.toml"
        way = ["sweep", "--out", tmp_path] if swept else ["run", "--report", path]
        command = [BIN / "sambridge", *way, scenario, *args]
        done = subprocess.run(command + ["--trace=-"] * traced, capture_output=True, text=True)
        assert done.returncode == status, done.stderr
        page = context.new_page()
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-ready]")
        page.trace = [json.loads(line) for line in done.stdout.splitlines()] if traced else None
        return page

    yield report
    context.close()
    assert complaints == []
    assert requests == [path.as_uri()]
