"""Looks at files that may be stores, without disturbing DuckDB's locks on them.

Closing any descriptor of a file drops all the POSIX locks that the process holds on it. So a file
that this process has open, under any name, is never opened again except by DuckDB.
"""

import os
import struct
import sys
import threading
from contextlib import suppress
from pathlib import Path

if sys.platform != "win32":
    import fcntl

StrPath = str | os.PathLike[str]

#: Held from looking for a file's descriptors until opening it, so no other thread comes between.
opening = threading.RLock()


def descriptors(path: StrPath) -> list[int]:
    """This process's descriptors of a regular file. Windows needs none, and gives none."""
    found = []
    with suppress(OSError):
        wanted = Path(path).stat()
        for name in os.listdir("/dev/fd") if Path(path).is_file() else ():  # noqa: PTH208
            with suppress(OSError):
                if os.path.samestat(os.fstat(int(name)), wanted):
                    found.append(int(name))
    return found


def holders(path: Path) -> dict[int, bool]:
    """The descriptors that may be DuckDB's, and whether each can write."""
    return {
        descriptor: writes
        for descriptor in descriptors(path)
        if (writes := fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_ACCMODE != os.O_RDONLY)
        or _may_be_locked(descriptor)
    }


def keep_read_locks(path: Path) -> None:
    """Have each reader keep writers out until it is closed itself, whichever others close."""
    for descriptor in (each for each, writes in holders(path).items() if not writes):
        # A file system without such locks is left to DuckDB's.
        with suppress(OSError):
            os.set_inheritable(descriptor, False)
            if sys.platform == "linux":
                whole_file = struct.pack("hhqqi4x", fcntl.F_RDLCK, 0, 0, 0, 0)
                fcntl.fcntl(descriptor, fcntl.F_OFD_SETLK, whole_file)
            else:
                fcntl.lockf(descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB)


def first_bytes(path: StrPath, count: int) -> bytes:
    """Of a regular file. None are given where it cannot be read."""
    with opening, suppress(OSError):
        # A descriptor that can only write, such as a shell's redirection, gives nothing.
        for descriptor in descriptors(path):
            with suppress(OSError):
                return os.pread(descriptor, count, 0)
        if Path(path).is_file():
            with Path(path).open("rb") as file:
                return file.read(count)
    return b""


def is_duckdb_file(path: StrPath) -> bool:
    return first_bytes(path, 12)[8:] == b"DUCK"


def log_path(store: Path) -> Path:
    """The write-ahead log. DuckDB puts `.wal` before a question mark, even in a folder's name."""
    before, mark, after = str(store.resolve()).partition("?")
    return Path(f"{before}.wal{mark}{after}")


def _may_be_locked(descriptor: int) -> bool:
    try:
        about = Path(f"/proc/self/fdinfo/{descriptor}").read_bytes()
    except OSError:
        return True
    return b"POSIX" in about or b"OFDLCK" in about
