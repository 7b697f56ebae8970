"""The two pages of the site that have no file here: the README, and the API from the docstrings."""

from pathlib import Path

from mkdocs.structure.files import File

import warpframe as wf


def on_files(files, config):
    """Add both pages."""
    readme = Path(config.config_file_path).with_name("README.md").read_text(encoding="utf-8")
    api = "# API\n\n" + "\n".join(f"::: warpframe.{name}\n" for name in sorted(wf.__all__))
    files.append(File.generated(config, "index.md", content=readme.replace("](docs/", "](")))
    files.append(File.generated(config, "api.md", content=api))
    return files


def on_page_markdown(markdown, **_):
    """Lead links to the README to its page."""
    return markdown.replace("](../README.md", "](index.md")
