"""Temporary folders that go with their process, even if that is killed."""

import contextlib
import functools
import os
import shutil
import subprocess
import tempfile
import weakref
import zipfile

from ._errors import Error

# In a session of its own and with no parent, it outlasts whatever ends a host and its children.
_REMOVER = 'trap "" HUP INT TERM USR1; exec 3<&0; { read _ <&3; rm -rf -- "$1"; } &'


class _Root:
    def __init__(self) -> None:
        self.path = os.path.realpath(tempfile.mkdtemp(prefix="sambridge-"))
        weakref.finalize(self, _remove, self.path, os.getpid())
        # The pipe ends when this process does.
        reader, _ = os.pipe()
        with open(reader, "rb") as ending, contextlib.suppress(OSError):
            words, nowhere = ["/bin/sh", "-c", _REMOVER, "sh", self.path], subprocess.DEVNULL
            subprocess.run(
                words, stdin=ending, stdout=nowhere, stderr=nowhere, cwd="/", start_new_session=True
            )


def _remove(path: str, owner: int) -> None:
    if os.getpid() == owner:
        shutil.rmtree(path, ignore_errors=True)


@functools.cache
def _root(process: int, parent: str) -> _Root:
    return _Root()


def unpack(archive: str) -> str:
    """Returns a new folder with the files of a zip archive."""
    root = _root(os.getpid(), tempfile.gettempdir()).path
    os.makedirs(root, mode=0o700, exist_ok=True)
    folder, name = tempfile.mkdtemp(dir=root), os.path.basename(archive)
    try:
        with zipfile.ZipFile(archive) as files:
            if sum(it.file_size for it in files.infolist()) > shutil.disk_usage(folder).free:
                raise Error(f"`{name}` unpacks to more than `{os.path.dirname(root)}` has room for")
            for member in files.infolist():
                # Some tools on Windows write their own separator.
                member.filename = member.filename.replace("\\", "/")
                if member.filename.startswith("/") or ".." in member.filename.split("/"):
                    raise Error(f"`{name}` has `{member.filename}`, which lies outside its folder")
                files.extract(member, folder)
    except (zipfile.BadZipFile, NotImplementedError, RuntimeError, OSError) as error:
        raise Error(f"`{name}` cannot be unpacked: {error}") from None
    return folder
