"""Checks that each source and header compiles alone. Unity builds would hide a missing include.

Usage: compile_alone.py BUILD_FOLDER, which is configured without unity builds.

Most files include one of a few large headers. Such a header is compiled once for all those files,
which hides nothing, because they include it anyway.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path

ROOT = Path(__file__).parents[1]
# A file starts from the first of these groups that it includes in full.
COMMON = [
    ("support/testing.h", "windrow/engine/engine.h"),
    ("support/testing.h",),
    ("windrow/python/binding/call.h",),
    ("windrow/programs/registry.h",),
    ("windrow/engine/engine.h",),
    ("windrow/storage/store/store.h",),
    ("windrow/base/memory.h",),
]
FEWEST_SHARERS = 4


def included_by(path: Path) -> list[str]:
    return re.findall(r'(?m)^#include ["<](.*)[">]', path.read_text())


@cache
def reached_from(name: str) -> frozenset[str]:
    """The header that is included by this name, and all that it includes."""
    places = (ROOT / name.removeprefix("windrow/"), ROOT / "tests" / name)
    inner = (each for path in places if path.is_file() for each in included_by(path))
    return frozenset({name}).union(*map(reached_from, inner))


def checks_its_header(source: Path) -> bool:
    """Whether it includes its own header before anything else."""
    return source.suffix == ".cpp" and any(
        first.endswith(f"/{source.stem}.h") for first in included_by(source)[:1]
    )


def common_start(path: Path) -> tuple[str, ...]:
    names = included_by(path)[: 1 if checks_its_header(path) else None]
    reached = frozenset[str]().union(*map(reached_from, names))
    return next((group for group in COMMON if reached.issuperset(group)), ())


def commands(build: Path) -> dict[Path, str]:
    """For each file, the compiler with its flags. A header takes those of the nearest source."""
    entries = json.loads((build / "compile_commands.json").read_text())
    sources = {Path(entry["file"]): re.sub(r" -o .*", "", entry["command"]) for entry in entries}
    found = dict(sources)
    listing = ["git", "ls-files", "--cached", "--others", "--exclude-standard", "*.h"]
    for name in subprocess.check_output(listing, cwd=ROOT, text=True).split():
        header = ROOT / name
        if (own := header.with_suffix(".cpp")) in sources and checks_its_header(own):
            continue
        like = ROOT / "examples" if name.startswith("include/") else header
        found[header] = sources[max(sources, key=lambda s: len(os.path.commonpath([s, like])))]
    return found


def errors_of(line: str) -> str:
    done = subprocess.run(line, shell=True, capture_output=True, text=True)
    return done.stderr if done.returncode != 0 else ""


def check_all(build: Path, scratch: Path) -> str:
    files = {path: (command, common_start(path)) for path, command in commands(build).items()}
    prefixes: dict[tuple[str, tuple[str, ...]], Path] = {}
    for (command, group), count in Counter(files.values()).items():
        if group and count >= FEWEST_SHARERS:
            prefixes[command, group] = prefix = scratch / f"{len(prefixes)}.h"
            prefix.write_text("".join(f'#include "{name}"\n' for name in group))
    first = [f"{key[0]} -g0 -x c++-header {path} -o {path}.gch" for key, path in prefixes.items()]
    rest = [
        f"{key[0]} -g0 -fsyntax-only"
        + (f" -include {prefixes[key]}" if key in prefixes else "")
        + (f" -x c++ /dev/null -include {path}" if path.suffix == ".h" else f" {path}")
        for path, key in files.items()
    ]
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        return "".join(pool.map(errors_of, first)) or "".join(pool.map(errors_of, rest))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(dir=sys.argv[1]) as folder:
        sys.exit(check_all(Path(sys.argv[1]), Path(folder)) or None)
