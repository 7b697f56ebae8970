"""Telling the user's code, which is read, from that of libraries, which count by their versions."""

import functools
import importlib.util
import sys
import sysconfig
from contextlib import suppress
from importlib import metadata
from pathlib import Path

from warpframe.registry.lookup import plugins
from warpframe.registry.plugins import UNPACKAGED

_LIBRARY_FOLDERS = {"site-packages", "dist-packages"}


class Ownership:
    """Who owns each module, given the plugins that are loaded now."""

    def __init__(self) -> None:
        self.built_in = {"warpframe"}
        self.installed: set[str] = set()
        for plugin in plugins().loaded:
            if plugin.version != UNPACKAGED:
                packages = self.built_in if plugin.is_built_in else self.installed
                packages.add(package_of(plugin.name.partition(":")[0]))

    def is_built_in(self, module: object) -> bool:
        """Whether the module of this name came with warpframe."""
        return package_of(module) in self.built_in

    def is_own(self, module: object) -> bool:
        """Whether the module of this name is the user's. It need not have been imported."""
        package = package_of(module)
        if package in self.built_in or package in sys.builtin_module_names:
            return False
        if package == "__main__" or package in self.installed:
            return True
        location = _location(package)
        return (
            not _is_in_a_library(location) if location else package not in sys.stdlib_module_names
        )


def package_of(module: object) -> str:
    """The top of a module's dotted name."""
    return str(module).partition(".")[0]


@functools.cache
def library_version(package: str) -> str | None:
    """The version of the distribution that holds a package. The standard library has none."""
    if package in sys.stdlib_module_names:
        return None
    with suppress(metadata.PackageNotFoundError):
        return metadata.version(package)
    names = _distributions().get(package, ())
    return " ".join(sorted(set(map(metadata.version, names)))) or None


_distributions = functools.cache(lambda: metadata.packages_distributions())


def _location(package: str) -> str | None:
    """The file or the folder of a package, if it has one."""
    if module := sys.modules.get(package):
        file, folders = vars(module).get("__file__"), vars(module).get("__path__", ())
    elif package.isidentifier() and (spec := importlib.util.find_spec(package)):
        file, folders = spec.origin if spec.has_location else None, spec.submodule_search_locations
    else:
        return None
    return file or next(iter(folders or ()), None)


@functools.cache
def _is_in_a_library(location: str) -> bool:
    standard = Path(sysconfig.get_path("stdlib"))
    in_standard_library = {standard, standard.with_name("DLLs")} & {*Path(location).parents}
    return bool(in_standard_library or _LIBRARY_FOLDERS & {*Path(location).parts})
