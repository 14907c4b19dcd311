"""The Linux control groups that limit this process."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

MEMBERSHIP, ROOT = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def folders(controller: str) -> Iterator[Path]:
    """The folders of this process's control group and its ancestors, in cgroup v1 or v2.

    Some of the folders may not exist.
    """
    with suppress(OSError, ValueError):
        for line in MEMBERSHIP.read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                path = PurePosixPath(name.lstrip("/"))
                mounts = dict.fromkeys((controllers, controllers and controller))
                yield from (
                    ROOT / mount / group for mount in mounts for group in (path, *path.parents)
                )
