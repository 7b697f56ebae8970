"""The target that drives a sampler, and the one that its user asked for."""

from typing import Any

import attrs

from warpframe.registry.lookup import make_target
from warpframe.sampling.sampler import Sampler
from warpframe.warps.families import Tabulated
from warpframe.warps.target import Target


@attrs.frozen(kw_only=True, repr=False)
class DrivingTarget(Tabulated):
    """A table that makes a sampler's mean `requested`."""

    requested: Target

    def description(self) -> dict[str, Any]:
        return Tabulated(t=self.t, values=self.values).description()


def target_of(sampler: Sampler | None) -> Target:
    """The sampler's target; the identity if it takes none."""
    return make_target(getattr(sampler, "target", None))


def requested_target(sampler: Sampler | None) -> Target:
    """The target with which the sampler's paths are to be compared."""
    target = target_of(sampler)
    return target.requested if isinstance(target, DrivingTarget) else target
