"""MkDocs hooks: the home page and the menu come from the README, the reference from `__all__`."""

import re
from importlib import import_module
from pathlib import Path

from mkdocs.structure.files import File

ROOT = Path(__file__).parents[2]
TUTORIAL = "examples/tutorial.ipynb"

#: Each public module, with the types that its calls return but it does not export.
MODULES = {
    "exactpriv": [
        "tasks.curve.Curve",
        "paper.envelope.Scheme",
        "paper.envelope.Point",
        "tasks.audit.Audit",
        "tasks.exposure.Exposure",
        "tasks.release.Release",
        "tasks.sample.NewRecords",
    ],
    "exactpriv.sklearn": [],
    "exactpriv.strategies": [],
    "exactpriv.symbolic": ["prover.Decision", "prover.Counterexample"],
}


def on_config(config):
    """A section of the menu for each of the README's tables of pages."""
    config.nav = [{"Home": "index.md"}]
    for title, table in re.findall(r"^\| (.+?) \|.*\n\| --- .*\n((?:\|.*\n)+)", _readme(), re.M):
        pages = re.findall(r"^\| \[(.+?)\]\(([\w-]+\.md)\)", table, re.M)
        if pages:
            config.nav.append({title: [{name: page} for name, page in pages]})
    config.nav.append({"Docstrings": [{name: f"reference/{name}.md"} for name in MODULES]})


def on_files(files, config):
    """Add the pages that have no file of their own under docs/."""
    files.append(File.generated(config, "index.md", content=_readme()))
    files.append(File.generated(config, TUTORIAL, abs_src_path=str(ROOT / TUTORIAL)))
    for module, returned in MODULES.items():
        names = [*import_module(module).__all__, *returned]
        text = f"# {module}\n" + "".join(f"\n::: {module}.{name}\n" for name in names)
        files.append(File.generated(config, f"reference/{module}.md", content=text))


def on_page_markdown(markdown, **_):
    """Python-Markdown would keep the backslash that a table needs before a bar in `code`."""

    def row(line):
        return re.sub(r"`[^`]*`", lambda code: code[0].replace(r"\|", "|"), line[0])

    return re.sub(r"^\|.*", row, markdown, flags=re.M)


def _readme():
    return (ROOT / "README.md").read_text("utf-8").replace("](docs/", "](")
