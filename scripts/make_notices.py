"""Write the notices of the Rust crates that are linked into the wheel.

    python scripts/make_notices.py

Run it whenever Cargo.lock changes. The texts are the crates' own files, as cargo unpacks them.
"""

import json
import re
import subprocess
import textwrap
from collections import defaultdict
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parent.parent
OUT = ROOT / "licenses/CRATES.txt"
# One file serves every wheel, so it covers the crates of all these platforms.
PLATFORMS = (
    "x86_64-unknown-linux-gnu",
    "aarch64-unknown-linux-gnu",
    "x86_64-apple-darwin",
    "aarch64-apple-darwin",
    "x86_64-pc-windows-msvc",
)
NOTICE_NAME = re.compile(r"(licen[sc]e|copying|copyright|notice|unlicense)\b(?!.*\.rs$)", re.I)
INTRODUCTION = """\
The Rust crates in outsurv

Written by scripts/make_notices.py. The compiled module holds these crates, and Rust's standard
library (MIT OR Apache-2.0, copyright The Rust Project Contributors).
"""

Crate = dict[str, Any]


def metadata() -> dict[str, Any]:
    command = ["cargo", "metadata", "--locked", "--format-version=1"]
    command += [f"--filter-platform={platform}" for platform in PLATFORMS]
    return json.loads(subprocess.check_output(command, cwd=ROOT))


def linked(workspace: dict[str, Any]) -> list[Crate]:
    """The crates that the workspace's libraries reach, without macros and build or test tools."""
    crates = {crate["id"]: crate for crate in workspace["packages"]}
    needs = {node["id"]: node["deps"] for node in workspace["resolve"]["nodes"]}
    found, waiting = set(), list(workspace["workspace_members"])
    while waiting:
        key = waiting.pop()
        is_macro = any("proc-macro" in target["kind"] for target in crates[key]["targets"])
        if key in found or is_macro:
            continue
        found.add(key)
        for need in needs[key]:
            if any(use["kind"] is None for use in need["dep_kinds"]):
                waiting.append(need["pkg"])
    return sorted((crates[key] for key in found if crates[key]["source"]), key=title)


def title(crate: Crate) -> str:
    return f"{crate['name']} {crate['version']}"


def locked() -> set[str]:
    text = (ROOT / "Cargo.lock").read_text(encoding="utf-8")
    return set(map(" ".join, re.findall(r'name = "(.+)"\nversion = "(.+)"\nsource', text)))


def texts(crate: Crate) -> list[str]:
    """Also those in subfolders, where a crate keeps the C library that it wraps."""
    folder = Path(crate["manifest_path"]).parent
    files = [path for path in folder.rglob("*") if NOTICE_NAME.match(path.name) and path.is_file()]
    if not files:
        raise SystemExit(f"{title(crate)} has no licence file in {folder}.")
    lines = (path.read_text(encoding="utf-8").strip("\n").splitlines() for path in sorted(files))
    return list(dict.fromkeys("\n".join(map(str.rstrip, text)) for text in lines))


def notices(crates: list[Crate]) -> str:
    holders = defaultdict(list)
    for crate in crates:
        for text in texts(crate):
            holders[text].append(title(crate))
    sections = [
        INTRODUCTION,
        "Linked:",
        *(f"  {title(crate)}: {crate['license'].replace('/', ' OR ')}" for crate in crates),
        "\nIn Cargo.lock only to build or test, or for other platforms:",
        *(f"  {name}" for name in sorted(locked() - set(map(title, crates)))),
    ]
    rule = "=" * 80
    for text, names in holders.items():
        heading = textwrap.fill(f"From {', '.join(names)}", 80, break_on_hyphens=False)
        sections.append(f"\n{rule}\n{heading}\n{rule}\n\n{text}")
    return "\n".join(sections) + "\n"


if __name__ == "__main__":
    OUT.write_text(notices(linked(metadata())), encoding="utf-8", newline="\n")
