"""attrs fields for the parameters of samplers and targets, with checks and help built in."""

from typing import Any

from warpframe.parameters import checked, choice, count, number, numbers
from warpframe.sampling.registry import make_target

__all__ = ["checked", "choice", "count", "number", "numbers", "target", "theta"]


def target() -> Any:
    """The field `target`. It takes whatever `make_target` does; the default is the identity.

    Examples
    --------
    >>> import attrs, warpframe as wf
    >>> @attrs.frozen
    ... class Options:
    ...     target: wf.Target = wf.fields.target()
    >>> Options({"family": "power", "exponent": 2})
    Options(target=Power(exponent=2.0))
    """
    return checked(make_target, "a target", "identity", help="warp around which paths are drawn")


def theta(default: float = 10.0) -> Any:
    """The field `theta`: a concentration above 0, which may be infinite.

    Examples
    --------
    >>> import attrs, warpframe as wf
    >>> @attrs.frozen
    ... class Options:
    ...     theta: float = wf.fields.theta()
    >>> Options("inf")
    Options(theta=inf)
    """
    return number(default, above=0, infinite=True, help="concentration")
