"""Each release's folder holds what it made public. All of that is still there, and still fits."""

import os
import subprocess
import sys
from pathlib import Path

import griffe
import pytest
import python_api
import rust_api

ROOT = Path(__file__).parents[2]
RELEASES = sorted(Path(__file__).parent.glob("[0-9]*"))
pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)


def succeed(*command):
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_the_proto_files_break_no_generated_code(release):
    buf = Path(sys.executable).with_name("buf")
    succeed(buf, "breaking", ROOT / "proto", "--against", release / "proto")


def test_the_crate_has_every_item(release):
    pages = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")) / "doc/sambridge"
    now = set(rust_api.facts(pages))
    assert [
        fact for fact in (release / "rust.txt").read_text().splitlines() if fact not in now
    ] == []


def test_a_program_that_uses_every_cpp_item_compiles(release):
    adevs = Path(os.environ.get("SAMBRIDGE_ADEVS_DIR", ROOT / "build/adevs"))
    includes = ["-I", ROOT / "bindings/cpp/include", "-isystem", adevs / "include"]
    options = ["-std=c++17", "-fsyntax-only", "-Wall", "-Wextra", "-Werror"]
    succeed(os.environ.get("CXX", "c++"), *options, *includes, release / "program.cpp")


def test_the_python_package_has_every_name_and_parameter(release, tmp_path):
    python_api.write_stubs(ROOT / "bindings/python/python", tmp_path)
    breaks = []
    for stub in (release / "python").iterdir():
        then, now = (
            griffe.visit(stub.stem, p, p.read_text()) for p in (stub, tmp_path / stub.name)
        )
        breaks += [found.explain() for found in griffe.find_breaking_changes(then, now)]
    assert breaks == []
