"""Outside the checkout, ef-p runs across processes. These build what is committed, for debug."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
pytestmark = [pytest.mark.slow, pytest.mark.timeout(900)]

PROGRAM = """
fn main() -> sambridge::Result<()> {
    let scenario = sambridge::Scenario::load("scenario.toml")?;
    let mut run = sambridge::Launcher::new().prepare(&scenario)?.start()?;
    while run.step()?.is_some() {}
    let summary = run.summary()?;
    println!("{} on {} hosts", summary.report.results["ef.transducer"], summary.hosts.len());
    run.finish()
}
"""


def run(*words, **options):
    return subprocess.run(words, check=True, stdout=subprocess.PIPE, text=True, **options).stdout


@pytest.fixture(scope="module")
def outside(tmp_path_factory):
    """A folder with the scenario, and the command installed below it."""
    folder = tmp_path_factory.mktemp("outside")
    shutil.copy(ROOT / "examples/efp/scenario.toml", folder)
    install = ["install", "--locked", "--debug", "--root", folder, "--git", ROOT.as_uri()]
    run("cargo", *install, cwd=folder)
    return folder


def test_the_command_installed_from_git_runs_efp(outside):
    summary = run(outside / "bin/sambridge", "run", "scenario.toml", cwd=outside)
    assert "solved = 10" in summary and summary.count("round trips") == 2


def test_a_project_with_a_git_dependency_runs_efp(outside):
    (outside / "src").mkdir()
    (outside / "src/main.rs").write_text(PROGRAM)
    (outside / "Cargo.toml").write_text(f"""
        package = {{ name = "outside", edition = "2024" }}
        dependencies.sambridge.git = "{ROOT.as_uri()}"
        profile.dev.debug = false
    """)
    # The same versions as here, whose builds can be used again.
    shutil.copy(ROOT / "Cargo.lock", outside)
    path = f"{outside / 'bin'}:{os.environ['PATH']}"
    printed = run("cargo", "run", "--quiet", cwd=outside, env={**os.environ, "PATH": path})
    assert printed.endswith("solved: 10, throughput: 0.1, mean_turnaround: 10.0} on 2 hosts\n")
