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
import pages
import proxy
import wall
from report import Report

PARTS = {
    "text": conversion.sentences,
    "photos": conversion.photographic_animations,
    "palette": conversion.one_palette_animations,
    "stills": conversion.stills,
    "time": conversion.conversion_times,
    "latency": daemon.latency,
    "pages": pages.six_parts,
    "rest": daemon.at_rest,
    "scale": daemon.scale,
    "entities": entities.measure,
    "limits": limits.measure,
    "proxy": proxy.overhead,
    "wall": wall.skew,
}
# These count bytes, and so give the same figures with any build on any machine.
BYTE_PARTS = ["text", "photos", "palette", "stills"]


def machine() -> str:
    model = re.search(r"^(?:model name|Model)\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    return (
        f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, "
        f"load average {os.getloadavg()[0]:.1f} at the start; Python {platform.python_version()}."
    )


def main() -> None:
    names = [name for word in sys.argv[1:] or PARTS for name in (BYTE_PARTS if word == "bytes" else [word])]
    if not set(names) <= set(PARTS):
        sys.exit(f"usage: run.sh [bytes] [{'] ['.join(PARTS)}]")
    report, heading = Report(), machine()
    with TemporaryDirectory() as folder:
        for name in names:
            print(f"measuring: {name}", file=sys.stderr)
            PARTS[name](report, Path(folder))
    print(f"{heading}\n\n{report.markdown()}")


if __name__ == "__main__":
    main()
