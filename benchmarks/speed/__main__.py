"""Time privlm beside its targets and its peers, and print the figures as Markdown tables."""

import argparse
import os
import platform
import time
import warnings

import numpy as np
from privlm import PrivlmWarning

from . import growth, on_dask, peers, tall, wide
from .harness import Setting, print_table

SECTIONS = {
    "tall": ("Tall data", tall.beside_plain_fits),
    "units": ("Units", tall.with_units),
    "wide": ("Wide data", wide.selections),
    "terms": ("Named terms", wide.named_terms),
    "growth": ("At ten times the size", growth.tenfold),
    "reads": ("Reads of a Dask array", on_dask.counted_passes),
    "cluster": ("A cluster that holds X", on_dask.in_memory),
}
SLOW_SECTIONS = {
    "beyond-memory": ("A cluster that cannot hold X", on_dask.beyond_memory),
    "peers": ("Lassos", peers.non_private),
    "diffprivlib": ("diffprivlib", peers.against_diffprivlib),
}


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="small sizes, which test no target")
    every = SECTIONS | SLOW_SECTIONS
    parser.add_argument("--all", action="store_true", help=f"also {', '.join(SLOW_SECTIONS)}")
    parser.add_argument("--only", nargs="+", choices=every)
    parser.add_argument("--cpu-time", action="store_true", help="for a busy machine")
    options = parser.parse_args(arguments)
    setting = Setting(options.quick, time.process_time if options.cpu_time else time.perf_counter)

    warnings.simplefilter("ignore", PrivlmWarning)
    print(
        f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}, "
        f"NumPy {np.__version__}."
        + " Quick sizes: the targets do not apply." * setting.quick
        + " Seconds are CPU time, but for clusters." * options.cpu_time
    )
    started = time.perf_counter()
    for name in options.only or (every if options.all else SECTIONS):
        title, section = every[name]
        print(f"\n### {title}\n")
        try:
            print_table(section(setting))
        except ModuleNotFoundError as error:
            print(f"Skipped: {error.name} is not installed.")
    print(f"\nThe run took {time.perf_counter() - started:.0f} s.\n\n## Targets\n")
    print_table(setting.targets)


if __name__ == "__main__":
    main()
