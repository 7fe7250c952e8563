"""Puts a folder in another's place. A rename alone replaces only an empty one."""

import os
import sys
from pathlib import Path

# Linux's AT_FDCWD, and its RENAME_EXCHANGE, which has the value of macOS's RENAME_SWAP.
_WORKING_FOLDER, _EXCHANGE = -100, 2


def replace_folder(folder: Path, successor: Path) -> None:
    """The old folder is left beside where the successor was, for the caller to remove."""
    if not _exchange(os.fsencode(folder), os.fsencode(successor)):
        folder.rename(aside := successor.with_name("replaced"))
        try:
            successor.rename(folder)
        except BaseException:
            aside.rename(folder)
            raise


def _exchange(one: bytes, other: bytes) -> bool:
    """In one step, which no kill can part. Not every system and file system has it."""
    import ctypes

    library = None if sys.platform == "win32" else ctypes.CDLL(None)
    if exchange := getattr(library, "renameat2", None):
        return not exchange(_WORKING_FOLDER, one, _WORKING_FOLDER, other, _EXCHANGE)
    if exchange := getattr(library, "renamex_np", None):
        return not exchange(one, other, _EXCHANGE)
    return False
