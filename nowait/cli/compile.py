"""`nowait compile`."""

import time

from nowait.cli import exit_codes, options, terminal
from nowait.cli.live import progress_bar


def compile(*, quiet: options.Quiet = False) -> int:
    """Compile every method now, on all cores, as for an image or a cluster."""
    from nowait.problem.running.kernel_cache import cache_folder
    from nowait.solvers.methods.rehearsals import compile_all

    terminal.set_quiet(quiet)
    folder, began = cache_folder(), time.perf_counter()
    with progress_bar("Compiling") as update:
        count = compile_all(update)
    terminal.show(f"{count} kernels are compiled, after {time.perf_counter() - began:.0f} s.")
    terminal.show(f"They are kept in {folder}")
    return exit_codes.DONE
