"""The plugins of a process. They are loaded one at a time, so that a broken one stops no other."""

import inspect
import sys
import warnings
from collections.abc import Iterable
from importlib import metadata
from types import SimpleNamespace
from typing import Any, Self

import attrs
import pluggy

import warpframe
from warpframe.errors import InputError, PluginError, WarpframeWarning, choose
from warpframe.parameters import describe
from warpframe.registry import hooks
from warpframe.registry.sources import definition_of, is_being_imported

UNPACKAGED = "unpackaged"


@attrs.frozen(eq=False)
class Plugin:
    """A loaded plugin. `offers` holds its classes under each kind of `hooks.EXTENSIONS`.

    `spec` is that of its module when the plugin was loaded.
    """

    name: str
    version: str
    source: object
    offers: dict[str, list[Any]]
    implementations: dict[str, list[pluggy.HookImpl]] = attrs.Factory(dict)
    spec: object = attrs.Factory(lambda self: _spec_of(self.source), takes_self=True)

    @classmethod
    def load(cls, source: object, name: str, version: str) -> Self:
        """Find the hooks of `source`, and check the classes that it offers."""
        plugin = cls(name, version, source, {}, _find_hooks(source))
        for kind, extension in hooks.EXTENSIONS.items():
            classes = plugin.call(extension.hook)
            if isinstance(source, type) and issubclass(source, extension.base):
                classes = classes or [source]
            for offered in classes:
                _check_offer(offered, extension)
            plugin.offers[kind] = classes
        if not (plugin.implementations or plugin.names()):
            bases = ", ".join(f"wf.{each.base_name}" for each in hooks.EXTENSIONS.values())
            raise PluginError(
                "it has no hook; mark a function such as `warpframe_samplers` or "
                "`warpframe_trials` with @wf.hookimpl, or register the class itself, which must "
                f"be a subclass of one of {bases}. A file needs a hook even if it uses @wf.register"
            )
        return plugin

    @property
    def is_built_in(self) -> bool:
        """Whether it came with warpframe."""
        return self.version == f"warpframe {warpframe.__version__}"

    def call(self, hook: str, **arguments: object) -> list[Any]:
        """The list that this plugin returns from a hook. It is empty if the plugin lacks it."""
        items: list[Any] = []
        for implementation in self.implementations.get(hook, []):
            result = implementation.function(*(arguments[name] for name in implementation.argnames))
            if isinstance(result, Iterable):
                items += result
            elif result is not None:
                raise PluginError(f"{hook} must return a list, got {result!r}")
        return items

    def names(self) -> set[tuple[str, str]]:
        """The kind and the name, in lower case, of each class that it offers."""
        return {(kind, cls.name.casefold()) for kind in self.offers for cls in self.offers[kind]}


class Plugins:
    """Every plugin of this process, and what went wrong with those that did not load."""

    def __init__(self) -> None:
        self.loaded: list[Plugin] = []
        self.broken: dict[str, str] = {}
        self.waiting: list[metadata.EntryPoint] = []

    def load_waiting(self) -> None:
        """Load entry points. pluggy's own loader stops at an error and hides a clash."""
        entries, self.waiting = self.waiting, []
        broken = {}
        for entry in entries:
            # A plugin that uses the registry while it is being imported has no hooks yet.
            if is_being_imported(sys.modules.get(entry.value.partition(":")[0])):
                self.waiting.append(entry)
                continue
            version = _version_of(entry.dist)
            try:
                self.add(entry.load(), entry.value, version)
            except (Exception, SystemExit) as error:
                name = f"{entry.name} ({entry.value}, from {version})"
                broken[name] = f"{type(error).__name__}: {error}"
        self.broken |= broken
        for name, reason in broken.items():
            message = f"the plugin {name} is broken and was skipped: {reason}"
            warnings.warn(message, WarpframeWarning, stacklevel=2)

    def follow_reloads(self) -> None:
        """Load a module's classes again once `importlib.reload` has replaced them."""
        for plugin in self.loaded:
            if _spec_of(plugin.source) is not plugin.spec and not is_being_imported(plugin.source):
                self.remove(plugin.source)
                self.add(plugin.source, plugin.name, plugin.version)

    def add(self, source: object, name: str, version: str = UNPACKAGED) -> None:
        """Add a plugin in place of any earlier version of it, or raise and change nothing."""
        for old in self.loaded:
            # An installed plugin stays as it is, and `follow_reloads` looks after a module.
            if old.source is source and (old.version != UNPACKAGED or old.spec):
                return
        new = Plugin.load(source, name, version)
        self.loaded = [old for old in self.loaded if not self._replaces(new, old)]
        for old in self.loaded:
            if old.version == UNPACKAGED:
                _withdraw_redefined_classes(old, new)
        self.loaded.append(new)

    def remove(self, source: object) -> None:
        """Forget a plugin."""
        self.loaded = [plugin for plugin in self.loaded if plugin.source is not source]

    def find(self, kind: str, name: str) -> Any:
        """The one class of this kind that goes by `name`, in any letter case."""
        offered = [(cls, plugin) for plugin in self.loaded for cls in plugin.offers[kind]]
        try:
            name = choose(kind, name, sorted({cls.name for cls, _ in offered}))
        except InputError as error:
            sentences = [str(error), "Load a plugin's file with --plugin (wf.register in Python)"]
            sentences += [f"The plugin {who} is broken: {why}" for who, why in self.broken.items()]
            raise InputError(". ".join(sentences)) from None
        claims = {cls: plugin for cls, plugin in offered if cls.name.casefold() == name.casefold()}
        if len(claims) > 1:
            both = " and ".join(f"{plugin.name} ({plugin.version})" for plugin in claims.values())
            raise PluginError(f"the {kind} {name!r} is claimed by {both}; remove or rename one")
        return next(iter(claims))

    def classes(self, kind: str) -> list[Any]:
        """Every class of this kind that is offered."""
        return [cls for plugin in self.loaded for cls in plugin.offers[kind]]

    def origin(self, cls: type) -> Plugin | None:
        """The plugin that stands for this class in the record of an experiment.

        A class that was registered alone, or by a lone function, has none.
        """
        for plugin in self.loaded:
            is_lone = plugin.source is cls or inspect.isfunction(plugin.source)
            if not is_lone and any(cls in classes for classes in plugin.offers.values()):
                return plugin
        return None

    def _replaces(self, new: Plugin, old: Plugin) -> bool:
        """Whether `new` is `old` again: its file after an edit, or its cell on a second run."""
        if new.source is old.source:
            return True
        if inspect.ismodule(new.source):
            file = getattr(new.source, "__file__", None)
            return file is not None and file == getattr(old.source, "__file__", None)
        if old.version != UNPACKAGED or definition_of(new.source) != definition_of(old.source):
            return False
        # Different plugins are often all called `Plugin`, so what they offer decides. A plugin
        # whose name clashes with another's is replaced too, so that renaming it ends the clash.
        if old.names() or new.names():
            rivals = [new, *(plugin for plugin in self.loaded if plugin is not old)]
            return any(old.names() & rival.names() for rival in rivals)
        # Both offer only diagnostics. A function can make many different plugins of one name,
        # and two objects of one class may differ in their settings.
        _, qualified_name = definition_of(new.source)
        if "<locals>" in qualified_name:
            return False
        is_redefined = type(new.source) is not type(old.source)
        return is_redefined or _settings_of(new.source) == _settings_of(old.source)


def _find_hooks(source: object) -> dict[str, list[pluggy.HookImpl]]:
    """The functions of `source` that are marked with `hookimpl`, by the name of their hook."""
    if inspect.isfunction(source):
        source = SimpleNamespace(**{source.__name__: source})
    manager = pluggy.PluginManager("warpframe")
    manager.add_hookspecs(hooks)
    manager.register(source, "plugin")
    manager.check_pending()
    found = {hook.name: hook.get_hookimpls() for hook in manager.get_hookcallers(source) or []}
    for hook, implementations in found.items():
        if any(each.wrapper or each.hookwrapper for each in implementations):
            raise PluginError(
                f"{hook} is marked as a wrapper, but each plugin's hooks are called "
                "on their own; mark it with a plain @wf.hookimpl, and return a list"
            )
    return found


def _check_offer(cls: Any, extension: hooks.Extension) -> None:
    if not (isinstance(cls, type) and issubclass(cls, extension.base)):
        rule = f"{extension.hook} must list subclasses of wf.{extension.base_name}"
        for other in hooks.EXTENSIONS.values():
            if isinstance(cls, type) and issubclass(cls, other.base):
                raise PluginError(f"{rule}; {cls.__name__} belongs in {other.hook}")
        raise PluginError(f"{rule}, got {cls!r}")
    # attrs takes the declarations of fields out of a class that it has decorated.
    if any(isinstance(value, type(attrs.field())) for value in vars(cls).values()):
        raise PluginError(
            f"{cls.__name__} declares fields, so it needs @attrs.frozen(kw_only=True)"
        )
    name = getattr(cls, "name", None)
    if not (isinstance(name, str) and name):
        raise PluginError(f'{cls.__name__} needs a line name = "…", without an annotation')
    if inspect.isabstract(cls):
        missing = ", ".join(sorted(vars(cls)["__abstractmethods__"]))
        raise PluginError(f"{cls.__name__} must define {missing}")


def _withdraw_redefined_classes(old: Plugin, new: Plugin) -> None:
    """Take from `old` each class of which `new` offers a later definition, under the same name."""
    for kind, classes in old.offers.items():
        for later in new.offers[kind]:
            classes[:] = [cls for cls in classes if not _is_redefinition(later, cls)]


def _is_redefinition(later: Any, cls: Any) -> bool:
    same_place = definition_of(later) == definition_of(cls)
    return later is not cls and same_place and later.name == cls.name


def _settings_of(source: object) -> Any:
    return describe(source if attrs.has(type(source)) else getattr(source, "__dict__", None))


def _spec_of(source: object) -> object:
    """What `importlib.reload` replaces in a module. Other sources have none."""
    return getattr(source, "__spec__", None)


def _version_of(distribution: metadata.Distribution | None) -> str:
    if distribution is None:
        return UNPACKAGED
    # In an editable install, the metadata keeps the version that was current when it was made.
    is_built_in = distribution.name == "warpframe"
    return f"{distribution.name} {warpframe.__version__ if is_built_in else distribution.version}"
