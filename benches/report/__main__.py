"""Writes the last runs' report under `build/bench`, and with `--docs` into the documentation."""

import argparse
import re
import sys
from pathlib import Path

from .markdown import NOT_MEASURED
from .plot import plot
from .results import Results
from .tables import SECTIONS

CHECKOUT = Path(__file__).resolve().parents[2]
BUILD = CHECKOUT / "build/bench"
PAGE = CHECKOUT / "docs/performance.md"
PICTURE = "performance.svg"


def refreshed(page: str, sections: dict[str, str]) -> str:
    """Every section is replaced, so that the page never holds figures of two occasions."""
    marked = re.compile(r"(<!-- bench:(\S+) -->\n).*?(<!-- /bench -->)", re.DOTALL)
    if odd := {match[2] for match in marked.finditer(page)} ^ sections.keys():
        sys.exit(f"error: the page's markers and the report's sections differ in {sorted(odd)}")
    return marked.sub(lambda match: f"{match[1]}\n{sections[match[2]]}\n\n{match[3]}", page)


def measured(section: str) -> str:
    """Without the rows that hold no figure, and the tables that then have none."""

    def trimmed(part: str) -> str:
        if not part.startswith("|") or part.startswith(f"| {NOT_MEASURED}"):
            return part
        head, rule, *rows = part.splitlines()
        figure = re.compile(r"\d (ns|µs|ms|s|MiB) \|")
        rows = [row for row in rows if NOT_MEASURED not in row or figure.search(row)]
        return "\n".join([head, rule, *rows]) if rows else ""

    return "\n\n".join(filter(None, map(trimmed, section.split("\n\n"))))


def main() -> None:
    parser = argparse.ArgumentParser(prog="report", description=__doc__)
    parser.add_argument("--docs", action="store_true", help="also refresh docs/performance.md")
    docs = parser.parse_args().docs
    if not (runs := sorted(BUILD.glob("runs/*.json"))):
        sys.exit("error: there are no results: run `make bench` first")
    results = Results(runs)
    if docs and (results.is_filtered() or len(runs) < 3):
        sys.exit("error: the docs take three whole runs or more: run `make bench` with no options")

    sections = {name: section(results) for name, section in SECTIONS.items()}
    if results.is_filtered():
        sections = {name: kept for name, text in sections.items() if (kept := measured(text))}
    body = "".join(f"## {name}\n\n{text}\n\n" for name, text in sections.items())
    (BUILD / "report.md").write_text(f"# Benchmarks\n\n{body}![]({PICTURE})\n", "utf-8")
    (BUILD / PICTURE).write_text(plot(results))
    if docs:
        PAGE.write_text(refreshed(PAGE.read_text("utf-8"), sections), "utf-8")
        PAGE.with_name(PICTURE).write_text(plot(results))

    shown = sections if results.is_filtered() else ("machine", "targets")
    print(*(sections[name] for name in shown), "All tables: build/bench/report.md", sep="\n\n")


if __name__ == "__main__":
    main()
