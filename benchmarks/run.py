"""Prints every benchmark as a Markdown table. Name some to run only those."""

import compileall
import importlib
import logging
import platform
import sys
import tempfile
from pathlib import Path

from tradespace.native import threads
from tradespace.native.codegen import target

BENCHMARKS = {
    "departures": ("scattered", "grid", "parquet", "memory", "startup", "first_run"),
    "transfers": ("kepler", "lambert", "porkchop", "ufuncs"),
    "orbits": ("ellipse", "choices"),
    "ends": ("launch", "entry"),
    "open_studies": ("derived", "pareto", "refine", "samples"),
    "extending": ("numba_function", "numpy_model", "nested", "object_storage"),
    "corrections": ("conic_corrections", "integrated_corrections", "against_monte_carlo"),
    "low_thrust": ("thrust_map", "unsolved_thrust", "against_pykep"),
    "tours": ("tour_map", "cassini"),
    "deep_space": ("burn_map", "gtop_problems"),
    "optima": ("missed_optima",),
    "sequences": ("one_at_a_time", "launch_years", "tour_fronts"),
    "integrated": ("lunar_cell", "propagation", "transition_matrix", "lunar_growth"),
    "cislunar": ("free_return_cell", "libration_cell", "libration_year"),
    "released": ("release", "integrated_tours", "examples"),
    "waiting": ("compiling", "kernels", "ten_years", "uncapped", "test_suite"),
    "files": ("cases", "bodies", "listed_bodies", "catalogue"),
    "scale": ("reduction", "long_run", "scaling", "dask", "planning", "plotting"),
    "pictures": ("viewer",),
    "limits": ("arithmetic", "writing"),
}

if __name__ == "__main__":
    known = [name for names in BENCHMARKS.values() for name in names]
    if stray := set(sys.argv[1:]) - set(known):
        sys.exit(f"unknown benchmark {stray.pop()}. Choose from: {', '.join(known)}.")
    compileall.compile_dir(Path(target.__file__).parent.parent, quiet=2)  # as an install does
    logging.getLogger("tradespace").setLevel(logging.ERROR)
    print(
        f"{threads.available()} cores of {target.cpu()[0]}, {target.lanes()} lanes, "
        f"Python {platform.python_version()}\n"
    )
    print("| work | measured | figure | target | |\n| --- | --- | --- | --- | --- |")
    for module, names in BENCHMARKS.items():
        for name in names:
            if name in (sys.argv[1:] or known):
                with tempfile.TemporaryDirectory() as folder:
                    getattr(importlib.import_module(module), name)(Path(folder))
