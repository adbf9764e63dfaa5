"""The `nfb-gpu` command."""

import glob
import os
import signal
import sys

from ._native import run_command


def main() -> int:
    """Runs the command on this process's arguments, and returns its exit code."""
    # The command has its own way with Ctrl-C.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    args = sys.argv[1:]
    if sys.platform == "linux":
        # Graphics drivers look for a Wayland display, and print a false "error" if this is unset.
        os.environ.setdefault("XDG_RUNTIME_DIR", os.devnull)
    elif sys.platform == "win32":
        # Its shells leave wildcards to the program.
        args = [match for arg in args for match in sorted(glob.glob(arg)) or [arg]]
    return run_command(["nfb-gpu", *args])


if __name__ == "__main__":
    sys.exit(main())
