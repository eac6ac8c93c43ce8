"""Time privlm beside its targets and its peers, and print the figures as Markdown tables."""

import argparse
import os
import platform
import time
import warnings

import numpy as np
from privlm import PrivlmWarning

from . import on_dask, peers, targets
from .harness import Setting, print_table

SECTIONS = {
    "targets": targets.against_targets,
    "storages": targets.storages,
    "peers": peers.non_private,
    "diffprivlib": peers.against_diffprivlib,
    "passes": on_dask.counted_passes,
    "cluster": on_dask.on_a_cluster,
}


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="small sizes, which test no target")
    parser.add_argument("--only", nargs="+", choices=SECTIONS, help="default: all")
    options = parser.parse_args(arguments)
    setting = Setting(options.quick)

    warnings.simplefilter("ignore", PrivlmWarning)
    print(
        f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}, "
        f"NumPy {np.__version__}." + " Quick sizes: the targets do not apply." * setting.quick
    )
    started = time.perf_counter()
    for name in options.only or SECTIONS:
        print(f"\n### {name.capitalize()}\n")
        try:
            print_table(SECTIONS[name](setting))
        except ModuleNotFoundError as error:
            print(f"Skipped: {error.name} is not installed.")
    print(f"\nThe run took {time.perf_counter() - started:.0f} s.")


if __name__ == "__main__":
    main()
