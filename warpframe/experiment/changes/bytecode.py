"""What a function's compiled code does and names, without its layout or its docstring."""

import bisect
import dis
import functools
import inspect
import re
import types
from typing import Any

import attrs

# These depend on where the lines break, or on how a module was compiled.
_PADDING = {"NOP", "NOT_TAKEN", "EXTENDED_ARG", "PUSH_NULL"}
_CLASS_NOTES = {"__doc__", "__firstlineno__"}


@attrs.frozen
class Bytecode:
    """One code object. Those of its inner functions are among its `constants`.

    Each of `imports` is the name of a module, with leading dots if it is relative, and the names
    that are taken from it.
    """

    operations: bytes
    constants: list[Any]
    global_names: list[str]
    attributes: list[str]
    imports: list[tuple[str, tuple[str, ...]]]


@functools.lru_cache(maxsize=4096)
def read_bytecode(code: types.CodeType) -> Bytecode:
    """Disassemble a code object."""
    listing = dis.Bytecode(code)
    steps = [step for step in listing if step.opname not in _PADDING]
    offsets = [step.offset for step in steps]
    operations: list[Any] = [inspect.getargs(code)]
    constants, imports = [], []
    for at, step in enumerate(steps):
        if at + 1 < len(steps) and _stores_a_note(steps[at + 1]):
            continue
        if step.opcode in dis.hasconst:
            operations.append(step.opname)
            constants.append(code.co_consts[step.arg or 0])
        elif step.opcode in dis.hasjrel:
            operations.append((step.opname, bisect.bisect_left(offsets, step.argval)))
        elif step.opcode in dis.hasname:
            operations.append((step.opname.replace("METHOD", "ATTR"), step.argval))
        elif moves := re.findall("(?:LOAD|STORE)_FAST", step.opname):
            # Python 3.13 fuses two of these if they stand on one line.
            variables = step.argval if len(moves) == 2 else [step.argval]
            operations += zip(moves, variables, strict=True)
        else:
            operations.append((step.opname, step.arg))
        if step.opname == "IMPORT_NAME":
            level, taken = steps[at - 2].argval, steps[at - 1].argval
            imports.append(("." * level + step.argval, taken or ()))
    for entry in listing.exception_entries:  # type: ignore[attr-defined]
        operations.append([bisect.bisect_left(offsets, offset) for offset in entry[:3]])

    def names(*opnames: str) -> list[str]:
        return [step.argval for step in steps if step.opname in opnames]

    global_names = names("LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS")
    attributes = names("LOAD_ATTR", "LOAD_METHOD", "IMPORT_FROM")
    return Bytecode(repr(operations).encode(), constants, global_names, attributes, imports)


def _stores_a_note(step: dis.Instruction) -> bool:
    """Whether this stores the docstring or the line number of a class within a function."""
    return step.opname == "STORE_NAME" and step.argval in _CLASS_NOTES
