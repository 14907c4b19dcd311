"""Estimates the disk space that a result needs, and refuses a run that would not fit."""

import math
import shutil
from pathlib import Path

from tradespace.engine.capacity import size_text
from tradespace.engine.plan import Plan
from tradespace.engine.tiling import Tiling
from tradespace.errors import StudyError
from tradespace.native.runtime.schedule import shape_over
from tradespace.store import parts
from tradespace.store.manifest import Manifest

_BYTES_PER_VALUE, _BYTES_PER_REPEAT, _BYTES_PER_FOOTER = 7.0, 0.03, 4000
_WINDOW = 1 << 16  # The compressor finds a repeated value only within this many rows.
_SAMPLES, _MAX_OVERESTIMATE = 24, 1000


def estimate(plan: Plan) -> float:
    """The result's size on disk in bytes, if every cell is feasible and no two are alike."""
    layout = plan.layout
    window = Tiling.of(plan.parts.steps, _WINDOW).steps
    sizes = [(v.axes, v.dtype.itemsize) for v in layout.variables.values()]
    sizes += [(f.axes, 8) for f in layout.coordinates.values()]
    distinct = sum(math.prod(shape_over(axes, window)) for axes, size in sizes if size > 1)
    row = _BYTES_PER_VALUE * distinct / math.prod(window) + _BYTES_PER_REPEAT * len(sizes)
    return layout.cells * row + _BYTES_PER_FOOTER * plan.parts.count


def require_disk(plan: Plan, manifest: Manifest, folder: Path, share: float, freed: int) -> None:
    """Raise a StudyError if the fraction `share` of the result's parts cannot fit on the disk.

    `freed` is the bytes that overwriting will release. If the estimate is too large but may be an
    overestimate, a sample of parts is computed and encoded to measure the true size.
    """
    existing = next(
        path for path in (folder.absolute(), *folder.absolute().parents) if path.exists()
    )
    free, needed = shutil.disk_usage(existing).free + freed, estimate(plan) * share
    footers = _BYTES_PER_FOOTER * plan.parts.count * share
    cannot_fit = footers > free or (
        needed > _MAX_OVERESTIMATE * free and not plan.layout.keep_feasible
    )
    if needed > free and not cannot_fit and not plan.reduction:
        # Golden-ratio steps spread the samples without aliasing on any axis.
        golden = (math.sqrt(5.0) - 1.0) / 2.0
        numbers = {int(k * golden % 1.0 * plan.parts.count) for k in range(_SAMPLES)}
        sampled = sum(
            len(parts.encode(manifest, n, plan.evaluate(plan.parts.box(n)))) for n in numbers
        )
        needed = sampled / len(numbers) * plan.parts.count * share
    if needed > free:
        raise StudyError(
            f"this result needs about {size_text(needed)} of disk, and {existing} has "
            f"{size_text(free)} free. Shrink it with `reduce`, `keep: feasible` or fewer outputs, "
            "or write it elsewhere (-o, or out= in Python)."
        )
