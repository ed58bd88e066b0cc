"""What the wheel says about itself: its licences, notices and description."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def text_of(name):
    return (ROOT / name).read_text(encoding="utf-8")


def setting(name):
    return re.search(rf"^{name} = (.*)", text_of("pyproject.toml"), re.M)[1].strip('"')


LISTS, _, TEXTS = text_of("licenses/CRATES.txt").partition("=" * 80)
LINKED = dict(re.findall(r"^  (\S+ \S+): (.*)", LISTS, re.M))


def test_the_notices_list_the_crates_of_the_lock_file():
    locked = re.findall(r'name = "(.+)"\nversion = "(.+)"\nsource', text_of("Cargo.lock"))
    listed = re.findall(r"^  (\S+) ([^\s:]+)", LISTS, re.M)
    assert locked and sorted(listed) == sorted(locked), "Run scripts/make_notices.py."


def test_every_direct_dependency_is_listed_as_linked():
    for manifest in ROOT.glob("rust/*/Cargo.toml"):
        table = text_of(manifest).partition("[dependencies]")[2].partition("\n[")[0]
        names = set(re.findall(r"^([\w-]+) =", table, re.M)) - {"outsurv-core"}
        assert names and names <= {crate.split()[0] for crate in LINKED}


def test_every_linked_crate_has_a_notice():
    headings = " ".join(re.findall(r"^From ([^=]*)\n={80}", TEXTS, re.M))
    assert set(" ".join(headings.split()).replace(",", "").split()) >= {
        word for crate in LINKED for word in crate.split()
    }


def test_the_wheels_licence_covers_the_data_and_every_linked_crate():
    named = set(setting("license").split(" AND "))
    assert "CC-BY-4.0" in named and "CC-BY-4.0" in text_of("licenses/DATA.txt")
    for crate, expression in LINKED.items():
        for term in expression.split(" AND "):
            assert named & set(term.strip("()").split(" OR ")), (crate, expression)
    patterns = re.findall(r'"(.+?)"', setting("license-files"))
    packed = {path.name for pattern in patterns for path in ROOT.glob(pattern)}
    assert packed == {"LICENSE", "CRATES.txt", "DATA.txt"}


def test_the_description_needs_no_file_of_the_repository():
    description = text_of(setting("readme"))
    assert not re.search(r"\]\((?!https://)|!\[|\bmake \w|docs/", description)


def test_the_code_in_the_description_runs(tmp_path, monkeypatch):
    pytest.importorskip("altair")
    monkeypatch.chdir(tmp_path)
    exec(re.search(r"```python\n(.*?)```", text_of(setting("readme")), re.S)[1], {})
    assert (tmp_path / "trend.svg").exists()
