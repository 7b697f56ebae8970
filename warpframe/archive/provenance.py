"""What the root of an archive says about where it came from."""

import datetime
import json
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

FORMAT = 1
_ASSUMING = "--assume-unchanged"


@attrs.frozen(kw_only=True)
class Provenance:
    """The root's attributes.

    Attributes
    ----------
    experiment : str
        The text of the experiment file.
    versions : mapping
        Of warpframe, NumPy, SciPy and each plugin used.
    fingerprint : str
        A digest of the experiment's keys and its data.
    inputs : str
        A digest of the keys of its jobs, and so of its code and its declared files too.
    work : mapping
        The ledger, by which an update finds the results that it can keep.
    code : mapping
        The digests of the code of those jobs, by name, so that a message can say what has changed.
    """

    title: str
    kind: str
    seed: int
    experiment: str
    versions: Mapping[str, str]
    fingerprint: str
    inputs: str
    work: Mapping[str, Any]
    code: Mapping[str, Any]

    def attributes(
        self, earlier_history: str = "", assumed: Sequence[str] | None = None
    ) -> dict[str, Any]:
        """As NetCDF can hold them: it has no mappings, and no integers beyond 64 bits.

        `assumed` lists the edits that the user has declared harmless. That line of the history is
        carried on, from the `earlier_history` of an archive whose results are kept.
        """
        now = datetime.datetime.now(datetime.UTC)
        line = f"{now:%Y-%m-%dT%H:%M:%SZ} made by warpframe {self.versions['warpframe']}"
        if assumed is not None:
            line += f" with {_ASSUMING}" + (f", though {'; '.join(assumed)}" if assumed else "")
        earlier = [each for each in earlier_history.splitlines() if _ASSUMING in each]
        return {
            "warpframe_format": np.int32(FORMAT),
            "Conventions": "CF-1.11",
            "history": "\n".join([line, *earlier]),
            **attrs.asdict(self, recurse=False),
            "seed": str(self.seed),
            "versions": as_json(self.versions),
            "work": as_json(self.work),
            "code": as_json(self.code),
        }


def as_json(value: Any, indent: int | None = None) -> str:
    """Strict JSON text, in which an infinity is the text "inf" and NaN is null."""
    special = {"NaN": None, "Infinity": "inf", "-Infinity": "-inf"}
    strict = json.loads(json.dumps(value, default=str), parse_constant=special.get)
    return json.dumps(strict, indent=indent, ensure_ascii=False)
