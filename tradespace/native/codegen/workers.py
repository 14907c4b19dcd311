"""Worker processes that compile on the spare cores, and store their code in the disk cache.

Numba and LLVM each use one core. So the main process sends the workers a list of what it will soon
need, and all of them work through it. A process claims a job by creating an empty file of that
name in a private folder, so that no job is done twice. If a worker fails, the main process compiles
whatever is missing.
"""

import atexit
import os
import pickle
import queue
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

_MAX_WORKERS = 4  # Each takes 150 MiB, and types the shared helper functions again.
_IDLE_SECONDS = 20.0


class Claims:
    """The jobs that the processes of one team are doing now."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def intact(self) -> bool:
        """Whether a claim can still be trusted to have a live process behind it."""
        return True

    def failed(self) -> bool:
        """Whether a worker has crashed, so that another is not worth starting."""
        return False

    @contextmanager
    def claim(self, name: str) -> Iterator[bool]:
        """Hold a job for the length of the block. Yields False if another process holds it."""
        path = self.folder / name
        try:
            path.touch(exist_ok=False)
        except OSError as error:
            yield not (isinstance(error, FileExistsError) and self.intact())
            return
        try:
            yield True
        finally:
            with suppress(OSError):
                path.unlink()


class Team(Claims):
    """The main process's handle on its workers, each of which calls the function `serve`."""

    def __init__(self, serve: Callable[[str], None], count: int) -> None:
        super().__init__(Path(tempfile.mkdtemp(prefix="tradespace-")))
        self._owner, self._lists = os.getpid(), 0
        self._workers: list[subprocess.Popen[bytes]] = []
        atexit.register(self.stop)
        statement = f"import sys, {serve.__module__} as m; m.{serve.__name__}(sys.argv[1])"
        paths = os.pathsep.join(str(Path(path).absolute()) for path in sys.path)
        for _ in range(min(count, _MAX_WORKERS)):
            worker = subprocess.Popen(
                [sys.executable, "-P", "-c", statement, self.folder],
                env=os.environ | {"PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1"},
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                bufsize=0,
            )
            self._workers.append(worker)

    @staticmethod
    def can_start() -> bool:
        """In a frozen program, or an application that embeds Python, the executable is not it."""
        return Path(sys.executable or "").name.lower().startswith("python")

    def intact(self) -> bool:
        return os.getpid() == self._owner and all(each.poll() is None for each in self._workers)

    def failed(self) -> bool:
        return os.getpid() != self._owner or any(each.poll() for each in self._workers)

    def send(self, jobs: Sequence[Any]) -> None:
        """Give every worker a list of jobs. It goes in a file, since a full pipe would block."""
        self._lists += 1
        with suppress(OSError):
            (self.folder / f"{self._lists}.jobs").write_bytes(pickle.dumps(jobs))
            for worker in self._workers:
                assert worker.stdin is not None
                worker.stdin.write(b"%d.jobs\n" % self._lists)

    def stop(self) -> None:
        """End the workers, unless this process is a fork of the one that started them."""
        if os.getpid() == self._owner:
            for worker in self._workers:
                worker.kill()
                worker.communicate()
            self._workers = []
            shutil.rmtree(self.folder, ignore_errors=True)


def received(folder: Path) -> Iterator[Any]:
    """In a worker: yield each job that is sent. The worker ends with its parent, or when idle."""
    names: queue.SimpleQueue[str] = queue.SimpleQueue()

    def listen() -> None:
        for line in sys.stdin:
            names.put(line.strip())
        shutil.rmtree(folder, ignore_errors=True)
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    with suppress(queue.Empty):
        while True:
            yield from pickle.loads((folder / names.get(timeout=_IDLE_SECONDS)).read_bytes())
    os._exit(0)
