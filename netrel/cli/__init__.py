"""The command line. Its modules import NumPy and other slow modules only inside a command."""

from __future__ import annotations

import gc
import io
import os
import signal
import sys
from contextlib import suppress

from netrel.errors import NetrelError, raise_interrupted

BAD_INPUT = 2


def main() -> None:
    # A batch system's SIGTERM is a Ctrl-C. Kernels bring their own threads, so BLAS needs none.
    signal.signal(signal.SIGTERM, raise_interrupted)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # Imports make many objects and little garbage, and exiting needs no last collection.
    gc.set_threshold(50_000)
    try:
        status = run(sys.argv[1:])
    except KeyboardInterrupt as early:  # while the command was still being imported
        status = 128 + getattr(early, "signal_number", signal.SIGINT)
    gc.freeze()
    sys.exit(status)


def run(arguments: list[str]) -> int:
    """Carry out one command line and return its exit status."""
    from netrel.cli.app import app
    from netrel.cli.output import say

    try:
        status = app(arguments or ["--help"], prog_name="netrel", standalone_mode=False)
        sys.stdout.flush()
    except NetrelError as error:
        say(f"error: {error}")
        return BAD_INPUT
    except MemoryError:
        say("error: out of memory; what was stored is safe")
        return 1
    except OSError as error:  # the output goes to a full disk, or its reader has seen enough
        if not isinstance(error, BrokenPipeError):
            say(f"error: {error}")
        with suppress(OSError):  # or Python would try to flush the output as it exits
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except KeyboardInterrupt as interruption:
        return 128 + getattr(interruption, "signal_number", signal.SIGINT)
    except Exception as error:
        # Typer's usage errors; where their class lives differs between its versions.
        if not hasattr(error, "format_message"):
            raise
        command = getattr(getattr(error, "ctx", None), "command_path", "netrel")
        say(f"error: {' '.join(error.format_message().split())} (see {command} --help)")
        return BAD_INPUT
    return status if isinstance(status, int) else 0
