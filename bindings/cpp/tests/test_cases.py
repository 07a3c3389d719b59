"""The C++ test cases, each in a process of its own under AddressSanitizer."""

import pytest
from conftest import BUILD, TEST_HOST, output_of, run

CASES = BUILD / "bin/test_cases"


@pytest.mark.parametrize("name", output_of(CASES).split())
def test_case(name):
    done = run(CASES, name)
    assert done.returncode == 0, done.stderr
    # A launched host's report reaches us as its output.
    assert "Sanitizer" not in done.stderr


@pytest.mark.parametrize("program", [CASES, TEST_HOST], ids=lambda path: path.name)
def test_the_sanitizer_and_its_leak_check_are_on(program):
    done = run(program, "--help", env={"ASAN_OPTIONS": "help=1"})
    assert "AddressSanitizer" in done.stderr
    assert "Enable memory leak detection. (Current Value: true)" in done.stderr
