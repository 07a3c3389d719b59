import re
import sys

import pytest

PAGES = [
    "docs/tutorial.md",
    "docs/python.md",
    "docs/checkpoints.md",
    "docs/sweeps.md",
    "docs/types.md",
    "docs/structure.md",
    "docs/python-engines.md",
    "docs/bmi-mosaik.md",
    "bindings/python/README.md",
]


@pytest.mark.parametrize("page", PAGES)
def test_the_examples_of_a_page_run(project, checkout, page):
    """A block that starts with a file's name in a comment is that file. The others are run."""
    blocks = re.findall(r"^```(\w+)\n(.*?)^```$", (checkout / page).read_text(), re.M | re.S)
    script = ""
    for language, text in blocks:
        if named := re.match(r"# (\w+\.\w+)\n", text):
            project.write(named[1], text)
        elif language == "python":
            script += text
        elif language == "console":
            command, *shown = text.splitlines()
            printed = project.command(*command.removeprefix("$ sambridge ").split()).stdout
            assert printed.splitlines() == shown
    assert "assert" in script
    project.execute(sys.executable, project.write("page.py", script))
