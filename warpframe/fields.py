"""attrs fields for the parameters of samplers and targets, with checks and help built in."""

from collections.abc import Callable
from typing import Any

import attrs

from warpframe.curves.labelled import labelled_method, labelled_template
from warpframe.fitting.examples import EXAMPLES, Examples, as_examples
from warpframe.parameters import checked, choice, count, number, numbers
from warpframe.parameters.building import DESCRIBER, READER
from warpframe.parameters.sweeps import EXPANDER
from warpframe.registry.lookup import make_target

__all__ = [
    "Examples",
    "checked",
    "choice",
    "count",
    "examples",
    "number",
    "numbers",
    "registration",
    "sampler",
    "target",
    "template",
    "theta",
]


def target(default: Callable[[Any], Any] | None = None) -> Any:
    """The field `target`. It takes whatever `make_target` does.

    The default is the identity, or else ``default(sampler)``, which can read the earlier fields.

    Examples
    --------
    >>> import attrs, warpframe as wf
    >>> @attrs.frozen
    ... class Options:
    ...     target: wf.Target = wf.fields.target()
    >>> Options({"family": "power", "exponent": 2})
    Options(target=Power(exponent=2.0))
    """
    usual = attrs.Factory(default, takes_self=True) if default else "identity"
    return checked(make_target, "a target", usual, help="warp around which paths are drawn")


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


def examples() -> Any:
    """A required field for warps to learn from. `fit` fills it with the warps that it is given.

    It takes what `fit` takes; a file; or a mapping of "file" and the keywords of `read_warps`.
    The warps have curve ≈ template∘w. Its value is an `Examples`, which archives store whole.

    Examples
    --------
    >>> import attrs, warpframe as wf
    >>> @attrs.frozen
    ... class Options:
    ...     examples: wf.fields.Examples = wf.fields.examples()
    >>> Options([[0, 0.2, 1], [0, 0.7, 1]]).examples.t
    array([0. , 0.5, 1. ])
    """
    about = {"help": "warps to learn from", "allowed": "an array, or a file of warps"}
    return attrs.field(converter=as_examples, metadata={EXAMPLES: True, **about})


def sampler(default: Any = attrs.NOTHING, *, help: str = "") -> Any:
    """A field for another sampler, such as a part of a mixture. Its value is a `Sampler`.

    It takes a name, a mapping such as ``{"algorithm": "bk", "n": 100}``, or a `Sampler`. In an
    experiment a list is a sweep, and so is a list within the mapping. A part keeps its own target
    and θ, unless `draw` passes others on with `attrs.evolve`.

    Examples
    --------
    >>> import attrs, warpframe as wf
    >>> @attrs.frozen
    ... class Options:
    ...     inner: wf.Sampler = wf.fields.sampler("spline")
    >>> Options({"algorithm": "bk", "n": 100})
    Options(inner=BK(target=Identity(), n=100, theta=10.0))
    """
    # Imported here, so that a plugin without parts does not load the experiments.
    from warpframe.experiment.declaring import parts

    about = {"help": help or "sampler that serves as a part", "allowed": parts.FORMS}
    return attrs.field(
        default=default,
        converter=attrs.Converter(parts.convert_part, takes_field=True),
        metadata={
            READER: parts.resolve_files,
            EXPANDER: parts.expand_parts,
            DESCRIBER: parts.describe_part,
            **about,
        },
    )


def template(default: Any = "two-peaks") -> Any:
    """A field for the template of synthetic curves. Its value can be given to `make_curves`.

    It takes what `make_curves` takes. A file is read once, relative to the experiment file.

    Examples
    --------
    >>> import attrs, warpframe as wf
    >>> @attrs.frozen
    ... class Options:
    ...     template: object = wf.fields.template()
    >>> Options("wave")
    Options(template=<wave>)
    """
    about = {"help": "shape of the curves", "allowed": "a name, or a file of registered curves"}
    metadata = {READER: labelled_template, **about}
    return attrs.field(default=default, converter=labelled_template, metadata=metadata)


def registration(default: Any = attrs.NOTHING) -> Any:
    """A field for a registration method. Its value can be given to `register_curves`.

    It takes a name, a mapping such as ``{"algorithm": "dtw", "penalty": 0.05}``, a
    `RegistrationMethod` or a plain function.

    Examples
    --------
    >>> import attrs, warpframe as wf
    >>> @attrs.frozen
    ... class Options:
    ...     registration: wf.RegistrationMethod = wf.fields.registration("none")
    >>> Options()
    Options(registration=NoRegistration())
    """
    about = {"help": "registration method", "allowed": "a name, or a table with `algorithm`"}
    metadata = {READER: labelled_method, **about}
    return attrs.field(default=default, converter=labelled_method, metadata=metadata)
