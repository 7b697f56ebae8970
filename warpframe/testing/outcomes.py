"""A named check, and what comes of running a list of them."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import attrs

from warpframe.errors import WarpframeError, WarpframeWarning, describe_exception
from warpframe.sampling.sampler import name_of

WARNED = "WARNING"


@attrs.frozen
class Check:
    """One promise that a sampler or a method must keep.

    `test` raises if it is broken, and returns the reason if it does not apply. `needs` names the
    checks whose failure would make this one fail too, with misleading advice. A check that `warns`
    gives a warning instead of failing, so that a sampler which once passed every check still does.
    """

    name: str
    test: Callable[[Any], str | None] = attrs.field(repr=False)
    fix: str = attrs.field(repr=False)
    needs: tuple[str, ...] = attrs.field(repr=False)
    warns: bool = attrs.field(default=False, repr=False)

    def __call__(self, subject: Any) -> str | None:
        try:
            return self.test(subject)
        except Exception as error:
            is_worded = isinstance(error, AssertionError | WarpframeError) and str(error)
            problem = str(error) if is_worded else describe_exception(error)
            notes = "".join(f" ({note})" for note in getattr(error, "__notes__", ()))
            message = f"the check {self.name!r}: {problem}{notes}\nFix: {self.fix}"
            if not self.warns:
                raise AssertionError(f"{name_of(subject)} fails {message}") from error
        warnings.warn(f"{name_of(subject)} misses {message}", WarpframeWarning, stacklevel=2)
        return WARNED


class Checks(list[Check]):
    """Checks in the order in which they run."""

    def add(
        self, fix: str, needs: tuple[str, ...] = (), warns: bool = False
    ) -> Callable[..., None]:
        """A decorator that adds a function as a check, under the function's name."""
        return lambda test: self.append(Check(test.__name__.lstrip("_"), test, fix, needs, warns))


@attrs.frozen
class CheckResult:
    """The check passed if it has neither a failure nor a reason for being skipped."""

    name: str
    failure: AssertionError | None = None
    skipped: str | None = None

    @property
    def verdict(self) -> str:
        """In a word, or with the reason for skipping."""
        if self.failure:
            return "FAILED"
        if self.skipped == WARNED:
            return WARNED
        return f"skipped: {self.skipped}" if self.skipped else "passed"


def run_checks(checks: Iterable[Check], subject: Any) -> Iterator[CheckResult]:
    """Each check's outcome in turn."""
    to_blame: dict[str, str] = {}  # for each check that did not pass, the one that failed
    for check in checks:
        causes = [to_blame[name] for name in check.needs if name in to_blame]
        if causes:
            to_blame[check.name] = causes[0]
            yield CheckResult(check.name, skipped=f"mend {causes[0]} first")
            continue
        try:
            yield CheckResult(check.name, skipped=check(subject))
        except AssertionError as failure:
            to_blame[check.name] = check.name
            yield CheckResult(check.name, failure)
