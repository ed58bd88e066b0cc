"""MkDocs hooks, which make the README the site's first page and add the reference."""

import re
from pathlib import Path

import reference
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).resolve().parent.parent
DOCS = ROOT / "docs"
README = ROOT / "README.md"
REFERENCE = reference.pages()
_LOCAL_LINK = re.compile(r"(?<=\]\()(?!https?:|#)[^)#\s]+")


def on_config(config: MkDocsConfig) -> None:
    """List the reference's pages at the end of its section."""
    section = next(entry["Reference"] for entry in config.nav if "Reference" in entry)
    names = sorted(REFERENCE, key=str.lower)
    section.append({"Functions and modules": [{name: f"reference/{name}.md"} for name in names]})


def on_files(files: Files, config: MkDocsConfig) -> None:
    """Add the README, the reference, and the repository's files that a page links to."""
    files.append(File.generated(config, "index.md", abs_src_path=str(README)))
    for name, markdown in REFERENCE.items():
        files.append(File.generated(config, f"reference/{name}.md", content=markdown))
    for page in [README, *DOCS.glob("*.md")]:
        for link in _LOCAL_LINK.findall(page.read_text(encoding="utf-8")):
            target = (page.parent / link).resolve()
            if target.is_file() and not files.get_file_from_path(_on_site(target)):
                files.append(File.generated(config, _on_site(target), abs_src_path=str(target)))


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    """Turn links within the repository into links within the site."""
    if page.file.src_uri.startswith("reference/"):
        return markdown
    folder = ROOT if page.is_homepage else DOCS
    markdown = _LOCAL_LINK.sub(lambda link: _on_site((folder / link[0]).resolve()), markdown)
    if page.file.src_uri == "api.md":
        markdown = re.sub(r"(?<!\[)`(\w+)(?:\([^`]*\))?`", _link_to_reference, markdown)
    return markdown


def _on_site(path: Path) -> str:
    if path == README:
        return "index.md"
    if path.is_relative_to(DOCS):
        return path.relative_to(DOCS).as_posix()
    # As .txt, a browser shows the file rather than downloads it.
    return f"source/{path.relative_to(ROOT).as_posix()}.txt"


def _link_to_reference(code: re.Match[str]) -> str:
    """Link a public name if it is in a list of names that opens a table's row."""
    row = code.string[: code.start()].rpartition("\n")[2]
    if code[1] in REFERENCE and re.fullmatch(r"\| (`[^`]+`, )*", row):
        return f"[{code[0]}](reference/{code[1]}.md)"
    return code[0]
