"""A named check, and what comes of running a list of them."""

from collections.abc import Callable, Iterable, Iterator

import attrs

from warpframe.errors import WarpframeError
from warpframe.sampling.sampler import Sampler, name_of


@attrs.frozen
class Check:
    """One promise that a sampler must keep.

    `test` raises if it is broken, and returns the reason if it does not apply. `needs` names the
    checks whose failure would make this one fail too, with misleading advice.
    """

    name: str
    test: Callable[[Sampler], str | None] = attrs.field(repr=False)
    fix: str = attrs.field(repr=False)
    needs: tuple[str, ...] = attrs.field(repr=False)

    def __call__(self, sampler: Sampler) -> str | None:
        try:
            return self.test(sampler)
        except Exception as error:
            worded = isinstance(error, AssertionError | WarpframeError) and str(error)
            problem = worded or f"{type(error).__name__}: {error}"
            notes = "".join(f" ({note})" for note in getattr(error, "__notes__", ()))
            raise AssertionError(
                f"{name_of(sampler)} fails the check {self.name!r}: {problem}{notes}\n"
                f"Fix: {self.fix}"
            ) from error


@attrs.frozen
class Outcome:
    """The check passed if it has neither a failure nor a reason for being skipped."""

    name: str
    failure: AssertionError | None = None
    skipped: str | None = None


def run_checks(checks: Iterable[Check], sampler: Sampler) -> Iterator[Outcome]:
    """Each check's outcome in turn."""
    to_blame: dict[str, str] = {}
    for check in checks:
        if cause := next((to_blame[name] for name in check.needs if name in to_blame), None):
            to_blame[check.name] = cause
            yield Outcome(check.name, skipped=f"mend {cause} first")
            continue
        try:
            yield Outcome(check.name, skipped=check(sampler))
        except AssertionError as failure:
            to_blame[check.name] = check.name
            yield Outcome(check.name, failure)
