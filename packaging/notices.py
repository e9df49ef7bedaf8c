#!/usr/bin/env python3
"""Prints the licence of pixelbridge, and those of the fonts, icons and crates in its binary."""

import json
import re
import subprocess
from collections import defaultdict
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
NOTICE_FILE = re.compile(r"(?i)^(licen[cs]e|copying|copyright|notice|unlicense|ofl)")


def cargo(*arguments: str) -> str:
    return subprocess.check_output(["cargo", *arguments, "--locked"], cwd=ROOT, text=True)


def notice_files(folder: Path) -> list[Path]:
    """Includes those of vendored C code, such as libdbus."""
    return sorted(path for path in folder.rglob("*") if path.is_file() and NOTICE_FILE.match(path.name))


def read(path: Path) -> str:
    return path.read_text(errors="replace").strip()


def section(title: str, text: str) -> str:
    return f"{'=' * 78}\n{title}\n{'=' * 78}\n\n{text}\n"


def crate_sections() -> list[str]:
    """A list of the crates, then each distinct text once with the crates that it belongs to."""
    tree = cargo("tree", "--edges=normal,no-proc-macro", "--prefix=none", "--format={p}")
    linked = {" ".join(line.split()[:2]) for line in tree.splitlines()[1:]}
    host = subprocess.check_output(["rustc", "--print", "host-tuple"], text=True).strip()
    packages = json.loads(cargo("metadata", "--format-version=1", f"--filter-platform={host}"))["packages"]
    rows: list[str] = []
    users: dict[str, list[str]] = defaultdict(list)
    for package in packages:
        name = f"{package['name']} v{package['version']}"
        if name in linked:
            authors = ", ".join(package["authors"]) or "its authors"
            rows.append(f"{name}, by {authors}: {package['license'] or 'see its text below'}")
            for text in {read(path) for path in notice_files(Path(package["manifest_path"]).parent)}:
                users[text].append(name)
    texts = [section("\n".join(names), text) for text, names in sorted(users.items())]
    return [section("The crates in this program", "\n".join(rows)), *texts]


def main() -> None:
    own = [*sorted(ROOT.glob("LICENSE-*")), *notice_files(ROOT / "assets")]
    sections = [section(f"pixelbridge: {path.relative_to(ROOT)}", read(path)) for path in own]
    print("\n".join(sections + crate_sections()))


if __name__ == "__main__":
    main()
