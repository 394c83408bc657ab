"""Run `standpipe` as a user does."""

import subprocess
import sys


def standpipe(*arguments, **options):
    command = [sys.executable, "-m", "standpipe", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False, **options)
