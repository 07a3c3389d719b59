"""Lists what the `sambridge` crate promises, from its rustdoc pages.

    python rust_api.py target/doc/sambridge > RELEASE/rust.txt

Only those pages show the items that the crate re-exports from the ones below it, which are most.
"""

import html
import re
import sys
from collections.abc import Iterator
from pathlib import Path

# Traits that follow from private fields and promise nothing, or that a user cannot name.
INCIDENTAL = re.compile(
    r" !|\b(Freeze|\w*Unpin|\w*UnwindSafe|Structural\w+|Composite|Remote|Line) for "
)
# Its members are those of another project.
FOREIGN = {"Bytes"}


def facts(pages: Path) -> list[str]:
    """One line for each thing that a program can rely on. A later release may only add lines."""
    index = (pages / "all.html").read_text()
    found = []
    for page, path in re.findall(r'<li><a href="([\w/.]+\.html)">([\w:]+)</a>', index):
        if path in FOREIGN:
            found.append(f"{path}: exists")
        else:
            found += [f"{path}: {fact}" for fact in _of_item((pages / page).read_text())]
    return found


def _of_item(page: str) -> Iterator[str]:
    top, *parts = re.split(r'<h2 id="([^"]+)"', page)
    sections = dict(zip(parts[::2], parts[1::2], strict=True))
    declaration = _text(re.findall(r'item-decl"><code>(.*?)</code></pre>', top, re.S)[0])
    is_open = "non_exhaustive" in declaration or "private fields" in declaration
    # A limit may be raised.
    yield re.sub(r"#\[\w+\] ?| \{.*| = [\d_]+;.*", "", declaration)

    fields = re.findall(r'id="structfield.*?<code>(.*?)</code>', sections.get("fields", ""), re.S)
    variants = _headers(sections.get("variants", ""), "h3")
    # What a program builds or matches whole cannot grow.
    members = [*map(_text, fields), *variants]
    yield from members if is_open or not members else [f"exactly {', '.join(members)}"]
    if declaration.startswith("pub trait"):
        yield f"requires {'; '.join(_headers(sections.get('required-methods', ''), 'h4'))}"

    for name in ["implementations", "provided-methods"]:
        yield from _headers(sections.get(name, ""), "h4")
    for name in ["trait-implementations", "synthetic-implementations", "implementors"]:
        yield from (h for h in _headers(sections.get(name, ""), "h3") if not INCIDENTAL.search(h))


def _headers(section: str, tag: str) -> list[str]:
    return [*map(_text, re.findall(rf'<{tag} class="code-header">(.*?)</{tag}>', section, re.S))]


def _text(markup: str) -> str:
    """On one line, and without the names of parameters, which no caller writes."""
    text = html.unescape(re.sub(r"<.*?>", "", markup.replace("<div", " <div")))
    text = re.sub(r"(?<=\() |,? (?=\))| ⓘ|,$", "", " ".join(text.split()))
    return re.sub(r"(\(|, )[a-z_]\w*: ", r"\1", text)


if __name__ == "__main__":
    print(*facts(Path(sys.argv[1])), sep="\n")
