"""Print pip requirements that pin each dependency, extras too, to its bound in pyproject.toml."""

import sys
from pathlib import Path

from packaging.requirements import Requirement

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib  # pytest installs it, as it does packaging.


def pinned(text: str) -> str:
    requirement = Requirement(text)
    lowest = [clause.version for clause in requirement.specifier if clause.operator == ">="]
    if not lowest:
        raise SystemExit(f"pyproject.toml gives {requirement.name} no lowest version. Add a >=.")
    marker = f"; {requirement.marker}" if requirement.marker else ""
    return f"{requirement.name}=={lowest[0]}{marker}"


if __name__ == "__main__":
    path = Path(__file__).parent.parent / "pyproject.toml"
    project = tomllib.loads(path.read_text(encoding="utf-8"))["project"]
    for requirements in (project["dependencies"], *project["optional-dependencies"].values()):
        for text in requirements:
            print(pinned(text))
