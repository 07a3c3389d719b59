"""Tells a sweep which of the user's files a host has loaded, for `sweep/sources.rs`."""

import os
import sys

# What adapters have read, such as FMUs.
loaded: set[str] = set()


def library_folders() -> tuple[str, ...]:
    import site
    import sysconfig

    standard = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib")]
    folders = [*standard, *site.getsitepackages(), site.getusersitepackages()]
    return tuple(os.path.join(it, "") for it in [*folders, os.path.dirname(__file__)])


def append_to(listing: str) -> None:
    files = {getattr(module, "__dict__", {}).get("__file__") for module in [*sys.modules.values()]}
    libraries = library_folders()
    own = {file for file in files if isinstance(file, str) and not file.startswith(libraries)}
    with open(listing, "ab", buffering=0) as out:
        out.write(b"".join(os.fsencode(os.path.abspath(file)) + b"\0" for file in own | loaded))
