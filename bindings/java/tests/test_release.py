"""The jar keeps what each release has made public, and works outside the checkout.

A release's list is what `python test_release.py` prints.
"""

import shutil
import subprocess
import zipfile

import pytest
from conftest import BUILD, ROOT

JAR = BUILD / "sambridge.jar"


def facts():
    files = [name for name in zipfile.ZipFile(JAR).namelist() if name.endswith(".class")]
    classes = sorted(name.removesuffix(".class") for name in files)
    printed = subprocess.check_output(["javap", "-protected", "-cp", JAR, *classes], text=True)
    for head, *members in (
        block.splitlines()[1:-1] for block in printed.split("Compiled from")[1:]
    ):
        if head.startswith("public"):
            name = next(word for word in head.split() if word.startswith("sambridge."))
            yield from (f"{name}: {line.strip(' {;')}" for line in [head, *members])


@pytest.mark.parametrize("listed", sorted(ROOT.glob("tests/compat/*/java.txt")))
def test_it_has_every_item(listed):
    assert set(listed.read_text().splitlines()) - set(facts()) == set()


def test_a_copy_runs_efp_outside_the_checkout(run, tmp_path):
    folder = shutil.copytree(ROOT / "examples/efp_java", tmp_path / "a/b")
    (build := tmp_path / "build/java").mkdir(parents=True)
    sources = folder.glob("*.java")
    options = ["-parameters", "-cp", shutil.copy(JAR, build), "-d", build / "examples"]
    subprocess.run(["javac", *options, *sources], check=True)
    assert run(folder / "scenario.toml").stdout == run(ROOT / "examples/efp/scenario.toml").stdout


if __name__ == "__main__":
    print(*facts(), sep="\n")
