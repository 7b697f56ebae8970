"""The code that a plugin comes from: a file, a module, a class, a function or an object."""

import hashlib
import importlib
import inspect
import sys
import traceback
from importlib import util
from pathlib import Path
from types import ModuleType

from warpframe.errors import InputError, PluginError

_loaded_files: dict[tuple[Path, bytes], ModuleType] = {}
_folders: dict[str, None] = {}  # those that were put on sys.path for plugins


def import_file(path: Path) -> ModuleType:
    """Import a Python file, which may import its neighbours. Its folder stays on `sys.path`."""
    if not path.is_file():
        raise InputError(f"{path}: no such file")
    file, code = path.resolve(), path.read_bytes()
    _make_importable(file.parent)
    if module := _loaded_files.get((file, code)):
        sys.modules[module.__name__] = module
        return module
    name = _module_name(file)
    spec = util.spec_from_file_location(name, file)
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
    _loaded_files[file, code] = module
    return module


def _make_importable(folder: Path) -> None:
    """Put a folder last on `sys.path`, so that it hides no library, but before other plugins'."""
    others = [entry for entry in _folders if entry in sys.path and entry != str(folder)]
    neighbours = {file.name.removesuffix(".py") for file in folder.glob("*")}
    for name in [name for name in sys.modules if name.partition(".")[0] in neighbours]:
        top, file = name.partition(".")[0], getattr(sys.modules[name], "__file__", None)
        if any(str(file).startswith(str(Path(other, top))) for other in others):
            del sys.modules[name]  # another plugin's, which would be taken for this one's neighbour
    if str(folder) in _folders or str(folder) not in sys.path:
        _folders[str(folder)] = None
        sys.path[:] = [entry for entry in sys.path if entry not in _folders]
        sys.path += [str(folder), *others]
    importlib.invalidate_caches()


def _module_name(file: Path) -> str:
    """The file's own name, by which a process pool can import it, unless that is taken."""
    if file.stem.isidentifier():
        taken = sys.modules.get(file.stem)
        spec = None if taken else util.find_spec(file.stem)
        if taken in _loaded_files.values() or (
            spec and spec.origin and file == Path(spec.origin).resolve()
        ):
            return file.stem
    return f"warpframe_file_{hashlib.sha256(bytes(file)).hexdigest()[:12]}"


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
