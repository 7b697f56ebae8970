"""The parts of an archive's ``fingerprint`` and ``inputs`` that come from its samplers.

An archive of any release is known for an experiment's own by those two digests, so what goes into
them must not change. The keys of jobs, which are finer, hold only within one version.
"""

import inspect
from collections.abc import Sequence
from typing import Any

from warpframe import parameters
from warpframe.calibration.driving_target import requested_target
from warpframe.experiment.changes.digests import digest_of, file_digests
from warpframe.registry.lookup import plugins
from warpframe.sampling.landmarks import unpinned
from warpframe.sampling.sampler import Sampler
from warpframe.warps.target import CHECK_MESH


def telling_paths(sampler: Sampler) -> Any:
    """Two paths, where the description and the plugin's source may not tell two samplers apart."""
    plugin = plugins().origin(unpinned(type(sampler)))
    fields = parameters.parameters_of(type(sampler)).values()
    values = [getattr(sampler, field.name) for field in fields]
    if plugin and inspect.ismodule(plugin.source) and parameters.is_described_in_full(values):
        return None
    return _two_paths(sampler)


def hidden_inputs_of(samplers: Sequence[Sampler]) -> list[str]:
    """Digests of the files that samplers read, and of the state that no description shows."""
    digests = file_digests(samplers)
    for sampler in samplers:
        if "__attrs_attrs__" not in vars(type(sampler)):
            digests.append(digest_of(_two_paths(sampler)))
    targets = {id(target): target for target in map(requested_target, samplers)}
    for target in targets.values():
        if not type(target).__module__.startswith("warpframe."):
            digests.append(digest_of(target(CHECK_MESH).round(12).tolist()))
    return digests


def _two_paths(sampler: Sampler) -> Any:
    try:
        return sampler.sample(2, grid=9, rng=0).values.round(10).tolist()
    except Exception:  # the run itself says what is wrong, and where
        return None
