"""Other processes that compile ahead, into the cache that they share with this one."""

import multiprocessing
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

_START = "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); pickle.load(sys.stdin.buffer)()"


class Assistants:
    """Nothing depends on their work: what they have not compiled in time, this process compiles itself."""

    def __init__(self) -> None:
        self._processes: list[subprocess.Popen[bytes]] = []

    @staticmethod
    def room() -> int:
        """How many may run. None where this program is not Python itself, as inside a GIS, or is a worker."""
        from joblib import cpu_count

        from instances.jit.cache import cache_folder

        python = Path(sys.executable or "").name.lower().startswith("python") and not getattr(sys, "frozen", False)
        return cpu_count() - 1 if python and cache_folder() and not multiprocessing.parent_process() else 0

    def start(self, work: Callable[[], object]) -> None:
        quiet = subprocess.DEVNULL
        with suppress(OSError, pickle.PicklingError, AttributeError, TypeError), tempfile.TemporaryFile() as file:
            for item in (sys.path, work):
                pickle.dump(item, file)
            file.seek(0)
            self._processes.append(
                subprocess.Popen([sys.executable, "-P", "-c", _START], stdin=file, stdout=quiet, stderr=quiet)
            )

    def close(self) -> None:
        for process in self._processes:
            process.kill()
            process.wait()
