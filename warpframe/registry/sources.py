"""The code that a plugin comes from: a file, a module, a class, a function or an object."""

import hashlib
import inspect
import sys
import traceback
from contextlib import suppress
from importlib import util
from pathlib import Path
from types import ModuleType

from warpframe.errors import InputError, PluginError
from warpframe.pluggable import module_digest


def import_file(path: Path) -> ModuleType:
    """Import a Python file. Workers cannot import it themselves, so they are sent its code."""
    import cloudpickle

    if not path.is_file():
        raise InputError(f"{path}: no such file")
    code = path.read_bytes()
    digest = hashlib.sha256(bytes(path.resolve()) + code).hexdigest()[:12]
    name = f"warpframe_file_{digest}"
    if name in sys.modules:
        return sys.modules[name]
    spec = util.spec_from_file_location(name, path.resolve())
    if spec is None:
        raise InputError(f"{path}: a plugin file must be Python source, ending in .py")
    module = sys.modules[name] = util.module_from_spec(spec)
    try:
        # Compiled afresh: cached bytecode can miss an edit made within the same second.
        exec(compile(code, spec.origin or path, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        del sys.modules[name]
        frames = traceback.extract_tb(error.__traceback__)  # this function, then the plugin
        line = f" at line {frames[1].lineno}" if len(frames) > 1 else ""
        reason = f"{type(error).__name__}: {error}"
        raise PluginError(f"the plugin {path} failed to load{line}: {reason}") from error
    cloudpickle.register_pickle_by_value(module)
    return module


def is_being_imported(module: object) -> bool:
    """Whether this call comes from the module's own top-level code, which has yet to finish."""
    namespace = getattr(module, "__dict__", None)
    return any(
        frame.f_globals is namespace and frame.f_code.co_name == "<module>"
        for frame, _ in traceback.walk_stack(inspect.currentframe())
    )


def definition_of(source: object) -> tuple[str, str]:
    """The module and the name of a class or function, or of an object's class.

    They stay the same when a notebook's cell is run again, although the class is then a new one.
    """
    named = source if inspect.isclass(source) or inspect.isfunction(source) else type(source)
    return named.__module__, named.__qualname__


def source_digest(source: object) -> str:
    """A digest of a module's files, or of a class's text, as they are now."""
    if inspect.ismodule(source):
        return module_digest(source)
    text = ""
    with suppress(OSError, TypeError):  # code typed at a prompt has no source
        text = inspect.getsource(source if isinstance(source, type) else type(source))
    return hashlib.sha256(text.encode()).hexdigest()
