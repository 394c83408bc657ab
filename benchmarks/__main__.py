"""Run every benchmark, or the ones named, each in a process of its own."""

import subprocess
import sys
from pathlib import Path

PREFIX = "bench_"


def main():
    known = sorted(path.stem.removeprefix(PREFIX) for path in Path(__file__).parent.glob("bench_*"))
    names = sys.argv[1:] or known
    if unknown := set(names) - set(known):
        sys.exit(f"No benchmark is called {', '.join(unknown)}. There are: {', '.join(known)}.")
    failed = []
    for name in names:
        print(f"\n== {name}", flush=True)
        if subprocess.call([sys.executable, "-m", f"benchmarks.{PREFIX}{name}"]):
            failed.append(name)
    sys.exit(f"\nFailed or missed a target: {', '.join(failed)}" if failed else 0)


main()
