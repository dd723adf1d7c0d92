"""Checks that each source and header compiles alone. Unity builds would hide a missing include.

Usage: compile_alone.py BUILD_FOLDER, which is configured without unity builds.
"""

import json
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).parents[1]


def commands(build: Path) -> dict[Path, str]:
    """For each file, the compiler with its flags. A header takes those of the nearest source."""
    entries = json.loads((build / "compile_commands.json").read_text())
    sources = {Path(entry["file"]): re.sub(r" -o .*", "", entry["command"]) for entry in entries}
    found = dict(sources)
    listing = ["git", "ls-files", "--cached", "--others", "--exclude-standard", "*.h"]
    for name in subprocess.check_output(listing, cwd=ROOT, text=True).split():
        header = ROOT / name
        own = header.with_suffix(".cpp")
        first = re.search(r"(?m)^#include (.*)", own.read_text()) if own in sources else None
        if first is not None and first[1].endswith(f'/{header.name}"'):
            continue  # Its source includes it before anything else.
        like = ROOT / "examples" if name.startswith("include/") else header
        nearest = max(sources, key=lambda source: len(os.path.commonpath([source, like])))
        found[header] = f"{sources[nearest]} -x c++ /dev/null -include"
    return found


def errors_of(path: Path, command: str) -> str:
    line = f"{command} {path} -fsyntax-only"
    done = subprocess.run(line, shell=True, capture_output=True, text=True)
    return done.stderr if done.returncode != 0 else ""


if __name__ == "__main__":
    files = commands(Path(sys.argv[1]))
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        errors = "".join(pool.map(errors_of, files, files.values()))
    sys.exit(errors or None)
