"""A host's file is found and run as a script is, and offers its functions too."""

import os
import pty

import pytest
from conftest import COMMAND

POOL = """
    import multiprocessing, token, random

    def _square(n): return n * n

    class It(sambridge.Atomic):
        def result(self, time):
            pools = map(multiprocessing.get_context, ["fork", "spawn"])
            return [pool.Pool(1).apply(_square, [3]) for pool in pools]
"""


@pytest.mark.parametrize("name", ["plant.v2.py", "my plant", "-p.py", "this.py", "__init__.py"])
def test_a_file_of_any_name_can_use_a_process_pool(project, name):
    project.models(POOL, name)
    assert "it: [9, 9]" in project.run_one("It", target=name).stderr


def test_the_files_beside_it_are_imported_as_for_a_script(project):
    source = """
        import numbers, token, parts
        class It(sambridge.Atomic):
            def result(self, time): return [numbers.OWN, token.OWN, parts.OWN]
    """
    (project.folder / "link.py").symlink_to(project.models(source, "real/plant.py"))
    for number, name in enumerate(["numbers", "token", "parts"]):
        project.write(f"real/{name}.py", f"OWN = {number}")
    assert "it: [0, 1, 2]" in project.run_one("It", target="link.py").stderr


def test_a_function_that_returns_a_model_is_a_type(project):
    project.models("""
        from os.path import join
        from xdevs.examples.gpt import models

        def frame(period: float): return models.Ef("ef", period, 4)
        def helper(): return len("a")
        def prints(): print()
        def counts() -> int: return 1
    """)
    assert [line[0] for line in project.run_one("frame", "period = 3").trace] == [3]
    assert "a `int` is not a model" in project.run_one("helper", status=2).stderr
    for name in ["join", "prints", "counts"]:
        assert f"has no type `{name}`" in project.run_one(name, status=2).stderr


def test_verify_leaves_functions_alone(project):
    project.models("class It(sambridge.Atomic): pass\ndef helper(): return len([])")
    assert project.command("verify", "models.py").stdout.count("keeps the contract") == 1


def test_a_breakpoint_says_how_to_debug_and_that_works(project):
    project.models("""
        class It(sambridge.Atomic):
            def initialize(self):
                breakpoint()
                self.done = True
    """)
    assert "Run `sambridge serve FILE` in a terminal" in project.run_one("It", status=1).stderr
    ours, theirs = pty.openpty()
    host = project.start(
        "sh", "-c", f"exec {COMMAND} serve models.py --listen 127.0.0.1:0 <{os.ttyname(theirs)}"
    )
    address = host.stdout.readline().split()[-1]
    os.write(ours, b"p 6 * 7\ncontinue\n")
    project.command("run", "scenario.toml", f"--set=hosts.py.address={address}")
    host.terminate()
    assert "(Pdb) 42" in "".join(host.communicate())
