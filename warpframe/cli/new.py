"""``warpframe new``: working starting points."""

import re
import shlex
from importlib import resources
from pathlib import Path
from string import Template
from typing import Annotated

import typer

from warpframe.cli.arguments import argument
from warpframe.cli.console import notice
from warpframe.errors import InputError

app = typer.Typer(
    help="Write a working plugin, trial or experiment to start from.", no_args_is_help=True
)

_NAME = re.compile(r"(?:warpframe[-_])?([a-z][a-z0-9]*(?:[-_][a-z0-9]+)*)")


@app.command()
def plugin(
    folder: Annotated[Path, argument("NAME", "The folder to make; it names the algorithm.")],
) -> None:
    """Write an installable package with a sampler, its tests and an experiment."""
    name = _free_name("sampler", folder.absolute().name)
    if folder.exists() and not (folder.is_dir() and not any(folder.iterdir())):
        raise InputError(f"{folder} already exists; choose another name or remove it")
    words = re.split("[-_]", name)
    module = "_".join(["warpframe", *words])
    names = {
        "name": name,
        "module": module,
        "distribution": module.replace("_", "-"),
        "cls": "".join(word.capitalize() for word in words) + "Sampler",
    }
    _write("plugin/pyproject.toml", folder / "pyproject.toml", **names)
    _write("plugin/README.md", folder / "README.md", **names)
    _write("plugin/sampler.py", folder / module / "__init__.py", **names)
    _write("plugin/test_sampler.py", folder / "tests" / f"test_{'_'.join(words)}.py", **names)
    _write("plugin/experiment.toml", folder / "experiment.toml", **names)
    notice(
        f"Next:\n  cd {shlex.quote(str(folder))}\n  pip install -e .\n"
        f"  warpframe check {name}\n  warpframe run experiment.toml"
    )


@app.command()
def trial(
    path: Annotated[Path, argument("NAME", "It names the trial and its files.")],
) -> None:
    """Write a simulation study of your own: a trial in NAME.py, and NAME.toml to run it."""
    name = _free_name("trial", path.name.removesuffix(".py"))
    code, study = path.with_suffix(".py"), path.with_suffix(".toml")
    for file in (code, study):
        if file.exists():
            raise InputError(f"{file} already exists; choose another name or remove it")
    cls = "".join(word.capitalize() for word in re.split("[-_]", name)) + "Trial"
    _write("trial/trial.py", code, name=name, cls=cls)
    _write("trial/experiment.toml", study, name=name)
    option = f"--plugin {shlex.quote(str(code))}"
    notice(
        f"Next:\n  warpframe check {name} {option}\n"
        f"  warpframe run {shlex.quote(str(study))} {option}"
    )


@app.command()
def experiment(
    path: Annotated[Path, typer.Argument(help="The file to make; .toml is added if absent.")],
) -> None:
    """Write a commented experiment file that runs as it is."""
    if path.is_dir():
        raise InputError(f"{path} is a folder; name a file, such as {path / 'study.toml'}")
    if path.suffix.casefold() != ".toml":
        path = path.with_name(f"{path.name}.toml")
    if path.exists():
        raise InputError(f"{path} already exists; choose another name or remove it")
    _write("experiment.toml", path)
    notice(f"Next:\n  warpframe run {shlex.quote(str(path))}")


@app.command()
def examples(
    folder: Annotated[Path, argument("DIR", "Where they go.")],
) -> None:
    """Write the quick start, the paper's experiments and the other example files."""
    package = Path(__file__).parents[1]
    # A wheel holds them within the package, and a clone beside it.
    source = next(filter(Path.is_dir, [package / "examples", package.parent / "experiments"]))
    files = {folder / f.relative_to(source): f.read_text("utf-8") for f in source.rglob("*.toml")}
    if taken := [path for path in files if path.exists()]:
        raise InputError(f"{taken[0]} already exists; choose another folder or remove it")
    for path in sorted(files):
        _save(path, files[path])
    notice(f"Next:\n  warpframe run {shlex.quote(str(folder / 'quickstart.toml'))}")


def _free_name(kind: str, given: str) -> str:
    from warpframe.registry.lookup import plugins

    if not (match := _NAME.fullmatch(given.lower())):
        raise InputError(
            "a plugin's name starts with a letter and holds only a to z, digits, and single "
            f"hyphens or underscores between them, as in my-warp; got {given!r}"
        )
    for owner in plugins().loaded:
        # Hyphens and underscores give the same module, so they do not tell two names apart.
        taken = {cls.name.casefold().replace("_", "-") for cls in owner.offers[kind]}
        if match[1].replace("_", "-") in taken:
            raise InputError(f"the name {match[1]!r} is taken by {owner.name}; choose another")
    return match[1]


def _write(template: str, path: Path, **names: str) -> None:
    source = resources.files("warpframe.cli").joinpath(f"templates/{template}.template")
    _save(path, Template(source.read_text("utf-8")).substitute(names))


def _save(path: Path, text: str) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"{path.parent} cannot be made: a file stands in its way") from None
    path.write_text(text, "utf-8")
    print(path)
