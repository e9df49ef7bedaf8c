"""Run by run.sh, in a network namespace of its own."""

import os
import platform
import re
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import conversion
import daemon
import entities
import limits
from report import Report

PARTS = {
    "bytes": conversion.wire_bytes,
    "time": conversion.conversion_times,
    "latency": daemon.latency,
    "rest": daemon.at_rest,
    "scale": daemon.scale,
    "entities": entities.measure,
    "limits": limits.measure,
}


def machine() -> str:
    model = re.search(r"^(?:model name|Model)\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    return (
        f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, "
        f"load average {os.getloadavg()[0]:.1f} at the start; Python {platform.python_version()}."
    )


def main() -> None:
    names = sys.argv[1:] or list(PARTS)
    if not set(names) <= set(PARTS):
        sys.exit(f"usage: run.sh [{'] ['.join(PARTS)}]")
    report, heading = Report(), machine()
    with TemporaryDirectory() as folder:
        for name in names:
            print(f"measuring: {name}", file=sys.stderr)
            PARTS[name](report, Path(folder))
    print(f"{heading}\n\n{report.markdown()}")


if __name__ == "__main__":
    main()
