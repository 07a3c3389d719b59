import re
import shlex
import sys
import zipfile

import lag_unit
import pytest
from test_ssp import described, lag, link, system

PAGES = [
    "docs/tutorial.md",
    "docs/python.md",
    "docs/adapters.md",
    "docs/builtin.md",
    "docs/command.md",
    "docs/failures.md",
    "docs/parallel.md",
    "docs/realtime.md",
    "docs/report.md",
    "docs/seeds.md",
    "docs/checkpoints.md",
    "docs/sweeps.md",
    "docs/types.md",
    "docs/structure.md",
    "docs/python-engines.md",
    "docs/bmi-mosaik.md",
    "docs/fmi.md",
    "docs/ssp.md",
    "docs/upgrading.md",
    "docs/architecture.md",
    "docs/performance.md",
    "bindings/python/README.md",
]


def pack_units(folder):
    """Makes `lag.fmu` and `plant.ssp`, which a page cannot show as text."""
    unit = lag_unit.pack(lag_unit.compile_library(folder), folder / "lag.fmu", 2)
    plant = system("plant", lag("first") + lag("second"), link("first/x", "second/u"))
    with zipfile.ZipFile(folder / "plant.ssp", "w") as archive:
        archive.writestr("SystemStructure.ssd", described(plant))
        archive.write(unit, "resources/lag.fmu")


def check_command(project, command, shown):
    """`shown` is standard output, or standard error for an error. A last `...` is the rest."""
    program, *arguments = shlex.split(command)
    assert program == "sambridge"
    fails = any(line.startswith("error: ") for line in shown)
    done = project.command(*arguments, status=int(fails))
    printed = (done.stderr if fails else done.stdout).splitlines()
    if shown[-1:] == ["..."]:
        printed[len(shown) - 1 :] = ["..."]
    assert without_wall_time(printed) == without_wall_time(shown)


def without_wall_time(lines):
    return [re.sub(r" in [\d.]+ s\b", "", line) for line in lines]


@pytest.mark.parametrize("page", PAGES)
def test_the_examples_of_a_page_run(project, checkout, page):
    """A block that starts with a file's name in a comment is that file. The others are run."""
    (project.folder / "examples").symlink_to(checkout / "examples")
    if page in ("docs/fmi.md", "docs/ssp.md", "docs/upgrading.md"):
        pack_units(project.folder)
    blocks = re.findall(r"^```(\w+)\n(.*?)^```$", (checkout / page).read_text(), re.M | re.S)
    script, shows_output = "", False
    for language, text in blocks:
        if named := re.match(r"# (\w+\.\w+)\n", text):
            project.write(named[1], text)
        elif language == "python":
            script += text
        elif language == "console":
            assert text.startswith("$ ")
            for exchange in re.split(r"(?m)^\$ ", text)[1:]:
                command, *shown = exchange.splitlines()
                check_command(project, command, shown)
                shows_output |= bool(shown)
    assert shows_output or "assert" in script, "the page's examples check nothing"
    if script:
        project.execute(sys.executable, project.write("page.py", script))
