"""The README and the docs are run from top to bottom, each page in an empty folder."""

import inspect
import re
import shlex
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
import typer

import warpframe as wf
from warpframe.cli.app import app

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(python|toml|console)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def text_of(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize("page", [p for p in PAGES if BLOCK.search(text_of(p))], ids=name_of)
def test_the_code_on_a_page_runs(page, cli):
    shutil.copytree(ROOT / "experiments", "experiments")
    plt.switch_backend("agg")
    namespace = {"__name__": "__main__"}
    for block in BLOCK.finditer(text := text_of(page)):
        language, code = block.groups()
        if file := re.match(r"# (\S+\.(toml|py))\n", code):
            Path(file[1]).write_text(code, encoding="utf-8")
        elif language == "python":
            padding = "\n" * text.count("\n", 0, block.start(2))  # so tracebacks name the line
            exec(compile(padding + code, page, "exec"), namespace)
        elif language == "console":
            for command in re.findall(
                r"^\$ warpframe (.*)", code.replace("\\\n", ""), re.MULTILINE
            ):
                result = cli(*shlex.split(command, comments=True))
                assert result.status == 0, f"{command}\n{result.err}"
    plt.close("all")


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", text_of(page), flags=re.DOTALL)
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        file = page.parent / name if name else page
        assert file.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(file).lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    assert [name for name in map(name_of, PAGES[1:]) if f"({name})" not in text_of(PAGES[0])] == []


def test_the_reference_lists_every_public_name():
    reference = text_of(ROOT / "docs" / "reference" / "names.md")
    assert [name for name in wf.__all__ if not re.search(rf"`wf\.{name}\b", reference)] == []


def test_public_functions_have_examples():
    functions = filter(inspect.isfunction, (getattr(wf, name) for name in wf.__all__))
    assert [each.__name__ for each in functions if ">>>" not in each.__doc__] == []


def options_by_command(command, name="warpframe"):
    """The long options of each command that does work, and of warpframe itself."""
    spellings = (word for each in command.params for word in (*each.opts, *each.secondary_opts))
    options = {word for word in spellings if word.startswith("--")}
    children = getattr(command, "commands", {})
    found = {name: options} if options or not children else {}
    for child, subcommand in children.items():
        found |= options_by_command(subcommand, f"{name} {child}")
    return found


def documented_options(reference):
    """The options in each command's rows of the table. Those above it are warpframe's own."""
    found, name = {}, "warpframe"
    for line in reference.partition("## Command line")[2].splitlines():
        if row := re.match(r"\| `(warpframe( [a-z]+)+)", line):
            name = row[1]
        if name == "warpframe" or line.startswith("|"):
            found.setdefault(name, set()).update(re.findall(r"`(--[a-z-]+)`", line))
    return found


def test_the_reference_lists_each_command_with_its_own_options():
    documented = documented_options(text_of(ROOT / "docs" / "reference" / "names.md"))
    documented["warpframe"] -= {"--help", "--output"}  # which are said once for all commands
    assert documented == options_by_command(typer.main.get_command(app))


def test_an_option_of_one_command_does_not_document_another():
    table = "## Command line\n| `warpframe a X` | `--x` |\n| | `--y` |\n| `warpframe b` | |\n`--z`"
    found = documented_options(table)
    assert (found["warpframe a"], found["warpframe b"]) == ({"--x", "--y"}, set())
