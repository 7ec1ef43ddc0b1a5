"""The disk cache of compiled kernels. It works on a read-only install, never goes stale, and detects damage.

Each kernel has a folder of its own, which numba fills. A checksum of that folder is stored beside it, and a folder
that does not match its checksum is emptied before numba can run what it holds.
"""

import getpass
import hashlib
import logging
import os
import shutil
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba

from instances.jit.versions import USES_PRIVATE_NAMES

logger = logging.getLogger("hybrid")

_PACKAGES = ("instances", "heuristics", "exact", "hybrid")
_fingerprints: dict[str, str | None] = {}  # By module.
_warned = threading.Event()


class CacheEntry:
    """The files of one kernel. Whoever opens the entry must hold its `lock`."""

    def __init__(self, function: Callable[..., Any]) -> None:
        root = cache_folder()
        version = fingerprint(function)
        self._folder = None
        if root is None:
            _warn_once("no folder for it is writable; name one in HYBRID_CACHE")
        elif version is None:
            _warn_once("the package's source is not in plain files, as in a zip archive")
        elif not _writable(root / version):
            _warn_once(f"{root} is no longer writable")
        else:
            self._folder = root / version / function.__name__

    @property
    def lock(self) -> Path | None:
        return self._folder and self._folder.with_suffix(".lock")

    def open(self) -> Path | None:
        """The folder for numba, which is intact or empty. None if there is no such folder."""
        folder = self._folder
        if folder is not None and not _is_sealed(folder):
            shutil.rmtree(folder, ignore_errors=True)
            if folder.exists():
                _warn_once(f"the damaged {folder} cannot be deleted")
                self._folder = None
        if self._folder is not None and not _writable(self._folder):
            self._folder = None
        return self._folder

    def seal(self) -> None:
        """Record that the folder's present content is good."""
        if self._folder is not None and not _is_sealed(self._folder):
            with suppress(OSError):
                self._folder.with_suffix(".checksum").write_bytes(_checksum(self._folder))

    def discard(self, error: Exception) -> None:
        """Empty the folder, after numba has failed to read or write it."""
        assert self._folder is not None
        shutil.rmtree(self._folder, ignore_errors=True)
        if isinstance(error, OSError):
            _warn_once(f"writing to {cache_folder()} failed ({error.strerror or error})")


def _is_sealed(folder: Path) -> bool:
    try:
        return folder.with_suffix(".checksum").read_bytes() == _checksum(folder)
    except OSError:
        return False


def _checksum(folder: Path) -> bytes:
    digest = hashlib.sha256()
    for file in sorted(folder.rglob("*")):
        if file.is_file():
            digest.update(file.name.encode())
            digest.update(file.read_bytes())
    return digest.digest()


def _warn_once(cause: str) -> None:
    if not _warned.is_set():
        _warned.set()
        logger.warning("The compiled solver cannot be stored, so the next run will compile it again: %s.", cause)


def fingerprint(function: Callable[..., Any]) -> str | None:
    """A hash of all that the machine code of the function's module depends on. None if its source cannot be read.

    numba alone looks only at the function's own file. It would keep an old callee or constant from another file,
    and would not notice that bounds checks have been turned on.
    """
    module = function.__module__
    if module not in _fingerprints:
        try:
            digest = hashlib.sha256(_compiler_settings())
            digest.update(Path(function.__code__.co_filename).read_bytes())
        except OSError:
            _fingerprints[module] = None
        else:
            for value in function.__globals__.values():
                digest.update(_compiled_in(value).encode())
            _fingerprints[module] = digest.hexdigest()[:16]
    return _fingerprints[module]


def _compiled_in(value: Any) -> str:
    """What compiled code can take over from a global value: a number, a callee, or the fields of a named tuple."""
    if isinstance(value, int | float):
        return repr(value)
    origin = getattr(value, "__module__", None)
    if not isinstance(origin, str) or origin.partition(".")[0] not in _PACKAGES:
        return ""
    return str(_fingerprints.get(origin)) if hasattr(value, "py_func") else repr(getattr(value, "_fields", ""))


@cache
def _compiler_settings() -> bytes:
    sources = [file.read_bytes() for file in sorted(Path(__file__).parent.glob("*.py"))]
    settings = numba.__version__, USES_PRIVATE_NAMES, bool(numba.config.BOUNDSCHECK)
    return b"".join(sources) + repr(settings).encode()


@cache
def cache_folder() -> Path | None:
    """The first writable one of: `HYBRID_CACHE`, `NUMBA_CACHE_DIR`, the user's cache, a private temporary folder."""
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    for place in (os.environ.get("HYBRID_CACHE"), os.environ.get("NUMBA_CACHE_DIR"), home):
        if place and not place.startswith("~"):
            folder = Path(place).absolute() / "hybrid-netdesign"
            if _writable(folder):
                return folder
    try:
        user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
        folder = Path(tempfile.gettempdir()) / f"hybrid-netdesign-{user}"
        # Cached code is run, so a folder that somebody else made is never used.
        return folder if _writable(folder) and (isinstance(user, str) or folder.stat().st_uid == user) else None
    except OSError:
        return None


def _writable(folder: Path) -> bool:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True
