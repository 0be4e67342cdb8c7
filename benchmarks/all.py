"""Runs every benchmark, or those named, each in a process of its own."""

import subprocess
import sys
from pathlib import Path

from measuring import data_folder

SHARED = ("all", "backtests", "measuring")


def main():
    data_folder()
    scripts = {path.stem: path for path in sorted(Path(__file__).parent.glob("*.py")) if path.stem not in SHARED}
    if unknown := set(sys.argv[1:]) - set(scripts):
        sys.exit(f"There is no benchmark {', '.join(unknown)}. There are: {', '.join(scripts)}.")
    failed = []
    for name in sys.argv[1:] or scripts:
        print(f"\n== {name}", flush=True)
        if subprocess.run([sys.executable, scripts[name]], check=False).returncode:
            failed.append(name)
    sys.exit(f"\nFailed: {', '.join(failed)}" if failed else 0)


if __name__ == "__main__":
    main()
