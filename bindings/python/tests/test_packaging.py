"""Each way of installing, tried in a new environment outside the checkout.

To save minutes, the builds share the checkout's cargo output and use the debug profile.
"""

import os
import shutil
import subprocess
import sys
import zipfile

import pytest

pytestmark = pytest.mark.slow


@pytest.fixture
def project(project, checkout, monkeypatch):
    monkeypatch.setenv("CARGO_TARGET_DIR", os.environ.get("CARGO_TARGET_DIR", f"{checkout}/target"))
    monkeypatch.setenv("MATURIN_PEP517_ARGS", "--profile dev")
    project.execute(sys.executable, "-m", "venv", "--without-pip", "new")
    return project


def install(project, requirement):
    python = project.folder / "new/bin/python"
    project.execute(sys.executable, "-m", "pip", "--python", python, "install", requirement)


def check_installation(project, checkout):
    """Runs a scenario with a Python host and a keyless one, with nothing on the PATH."""
    shutil.copytree(checkout / "examples/efp_python", project.folder / "efp")
    arguments = ("run", "efp/scenario.toml", "--trace=-")
    trace = project.execute("new/bin/sambridge", *arguments, env={"PATH": ""}).stdout
    assert trace == project.command(*arguments).stdout
    assert len(trace.splitlines()) == 31
    where = "import sambridge._native as extension; print(extension.__file__)"
    assert project.execute("new/bin/python", "-c", where).stdout.startswith(f"{project.folder}/new")


@pytest.mark.timeout(900)
def test_a_wheel_is_abi3_and_typed_and_works_in_a_new_environment(project, checkout):
    project.execute(sys.executable, "-m", "pip", "wheel", checkout)
    (wheel,) = project.folder.glob("sambridge-*-cp310-abi3-*.whl")
    with zipfile.ZipFile(wheel) as archive:
        assert {"sambridge/py.typed", "sambridge/_native.pyi"} <= set(archive.namelist())
    install(project, wheel)
    check_installation(project, checkout)


@pytest.mark.timeout(900)
def test_the_source_distribution_works_in_a_new_environment(project, checkout):
    build = (sys.executable, "-m", "maturin", "sdist", "--out", project.folder)
    subprocess.run(build, cwd=checkout, check=True)
    install(project, next(project.folder.glob("sambridge-*.tar.gz")))
    check_installation(project, checkout)


@pytest.mark.timeout(900)
def test_an_install_from_git_works_in_a_new_environment(project, checkout):
    # The files as they are now, since older ones would leave stale output in the shared target.
    git = ("git", f"--git-dir={project.folder}/repository/.git", f"--work-tree={checkout}")
    identity = ("-c", "user.name=test", "-c", "user.email=test@localhost")
    project.execute("git", "init", "repository")
    project.execute(*git, "add", "--all")
    project.execute(*git, *identity, "commit", "--no-gpg-sign", "--message=Copy the checkout")
    install(project, f"git+file://{project.folder}/repository")
    check_installation(project, checkout)
