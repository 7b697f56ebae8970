"""Random time warping as a transform for training data."""

import copy
import inspect
import warnings
from collections.abc import Callable
from typing import Any, Self

import numpy as np
import pandas as pd

from warpframe.augmentation import series
from warpframe.augmentation.warp_stream import FINE_GRID, WarpLaw, WarpStream, this_process
from warpframe.calibration.driving_target import requested_target
from warpframe.errors import InputError, WarpframeWarning, choose, located, unknown
from warpframe.parameters import parameters_of, replace, whole_number
from warpframe.parameters.values import converted, real_number, require, whole
from warpframe.registry.lookup import make_sampler
from warpframe.sampling.sampler import RngLike, Sampler, make_rng, require_sampler
from warpframe.signals.arrays import time_axis
from warpframe.warps.grid import DEFAULT_GRID, even_grid
from warpframe.warps.interpolation import METHODS, Values

_DEFAULT_ALGORITHM, _DEFAULT_THETA = "spline", 100


class Augmenter:
    """Warps the time axis of a series at random, with its labels and events.

    All channels of a series get the same warp. Trailing steps that are NaN in all channels are
    padding, and stay as they are. A copy of the Augmenter in another process starts a fresh random
    stream, so workers never repeat each other or an earlier epoch.

    Parameters
    ----------
    sampler : Sampler, optional
        The law of the warps. By default it is ``spline``, around the identity.
    probability : float
        The chance that a series is warped. The mean warp moves towards the identity in proportion.
    max_speed : float, optional
        Every slope lies between its inverse and itself. A warp that would go beyond is shrunk
        towards the identity just enough, which moves the mean towards the identity too.
    rng : optional
        Whatever `numpy.random.default_rng` takes. It seeds the calls made in this process, and
        `fit_resample` in any process.
    theta : float, optional
        The concentration θ of the default sampler. Start from 1000, which moves the middle of a
        series by about 1.4% of its length. The default, 100, moves it three times as far.
    method : {"linear", "cubic", "nearest"}
        How to read a series between its samples.
    dim : int, optional
        The time axis of one series, by default its last. Give 0 for (time, channel), and also for
        a batch (series, time, channel).
    copies : int
        How many warped copies of each series `fit_resample` adds.

    Examples
    --------
    >>> import numpy as np, warpframe as wf
    >>> augment = wf.Augmenter(theta=1000, rng=0)
    >>> x = np.sin(np.linspace(0, 20, 256))
    >>> y, labels, events = augment(x, labels=x > 0, events=[0, 100.5, 255])
    >>> y.shape, labels.dtype, events[[0, -1]]
    ((256,), dtype('bool'), array([  0., 255.]))
    >>> augment.batch(np.zeros((8, 3, 256)), repeats=2).shape
    (16, 3, 256)
    """

    def __init__(
        self,
        sampler: Sampler | None = None,
        probability: float = 1,
        max_speed: float | None = None,
        rng: RngLike = None,
        *,
        theta: float | None = None,
        method: str = "linear",
        dim: int | None = None,
        copies: int = 1,
    ) -> None:
        if sampler is None:
            concentration = _DEFAULT_THETA if theta is None else theta
            sampler = make_sampler(_DEFAULT_ALGORITHM, theta=concentration)
        elif theta is not None and theta != getattr(sampler, "theta", None):
            raise InputError("`theta` is for the default sampler; give your sampler its own theta")
        self._law = _checked_law(sampler, probability, max_speed)
        self.sampler, self._theta_is_given = sampler, theta is not None
        self.probability, self.max_speed = self._law.probability, self._law.max_speed
        self.method = choose("method", method, METHODS)
        self.dim = None if dim is None else converted("dim", dim, whole, "the number of an axis")
        self.copies = whole_number("copies", copies)
        self.rng = rng

    @property
    def theta(self) -> float | None:
        """The sampler's θ, if it has one. Assigning to it changes the sampler."""
        return getattr(self.sampler, "theta", None)

    @theta.setter
    def theta(self, theta: float | None) -> None:
        if theta is not None and hasattr(self, "sampler"):  # a subclass may assign it earlier
            self.sampler = _changed_sampler(self.sampler, {"theta": theta})

    @property
    def rng(self) -> RngLike:
        """The seed or generator, as it was given. Assigning to it starts the stream again."""
        return self._given_rng

    @rng.setter
    def rng(self, rng: RngLike) -> None:
        self._stream, self._given_rng = WarpStream(make_rng(rng)), rng

    def __call__(
        self, x: Any, *, labels: Any = None, events: Any = None, rng: RngLike = None
    ) -> Any:
        """Warp one series.

        Parameters
        ----------
        x : array_like (…, time)
        labels : array_like (…, time), optional
            A label for each step, of any type. Each step gets that of the nearest sample.
        events : array_like, optional
            Positions from 0 to length − 1, which may be fractional.
        rng : optional
            Makes this call reproducible, in any process, and leaves the Augmenter's stream alone.

        Returns
        -------
        ndarray or tuple
            The warped series, followed by the labels and the events if they were given.
        """
        with located("x"):
            values = series.bare_values(x, self.dim, batched=False)
            axis = series.judge_time_axis([values.shape], self.dim, stacklevel=3)
        length = series.unpadded_length(values, axis)
        warp = self._stream_for(rng).next_warp(self._current_law(), length)
        results = series.warp_series(values, axis, warp, self.method, labels, events)
        return tuple(results) if len(results) > 1 else results[0]

    def batch(
        self,
        X: Any,  # noqa: N803
        repeats: int = 1,
        *,
        lengths: Any = None,
        labels: Any = None,
        events: Any = None,
        rng: RngLike = None,
    ) -> Any:
        """Warp many series, each in its own way.

        Parameters
        ----------
        X : array_like (series, …, time), or a list of series of any lengths
        repeats : int
            How many warped versions of each series to give. They follow each other, as in
            ``numpy.repeat(X, repeats, axis=0)``.
        lengths : array_like of int, optional
            For padding other than NaN: only the first ``lengths[i]`` steps of series i are warped.
        labels, events, rng : optional
            As for one series, with the labels and the events of each.

        Returns
        -------
        ndarray, list or tuple
            As for one series. What was given as a list comes back as a list.
        """
        repeats = whole_number("repeats", repeats, least=1)
        stream, batch = self._stream_for(rng), series.read_batch(X, self.dim)
        given = {"lengths": lengths, "labels": labels, "events": events}
        given = {name: entries for name, entries in given.items() if entries is not None}
        for name, entries in given.items():
            if not np.iterable(entries) or len([*entries]) != len(batch):
                raise InputError(f"{name} must have an entry for each of the {len(batch)} series")
        if isinstance(batch, list):
            results = self._warp_each(batch, repeats, given, stream)
        else:
            results = self._warp_array(batch, repeats, given, stream)
        return tuple(results) if len(results) > 1 else results[0]

    def fit_resample(self, X: Any, y: Any) -> tuple[Any, Any]:  # noqa: N803
        """Return the series and their warped `copies`, with their classes, for imbalanced-learn.

        With a seed, the result is the same on every call and in every process.
        """
        batch = series.read_batch(X, self.dim)
        if len(batch) != len(y):
            raise InputError(f"there are {len(batch)} series in X but {len(y)} classes in y")
        generator = make_rng(self.rng)
        copies = [self.batch(X, rng=generator) for _ in range(self.copies)]
        classes = np.concatenate([y] * (1 + self.copies))
        if isinstance(batch, list):
            return [each for part in (X, *copies) for each in part], classes
        joined = np.concatenate([batch, *copies])
        if isinstance(X, pd.DataFrame):
            return pd.DataFrame(joined, columns=X.columns), classes
        return joined, classes

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the arguments, for scikit-learn; with `deep` also ``sampler__m`` and the like."""
        names = inspect.signature(Augmenter).parameters | inspect.signature(type(self)).parameters
        own = {name: getattr(self, name) for name in names if hasattr(self, name)}
        if not self._theta_is_given:  # so that the arguments suit another sampler too
            own["theta"] = None
        inner = parameters_of(type(self.sampler)).items() if deep else ()
        return own | {f"sampler__{key}": getattr(self.sampler, field.name) for key, field in inner}

    def set_params(self, **changes: Any) -> Self:
        """Change any of the parameters of `get_params`, and start the random stream again."""
        arguments, of_sampler = self.get_params(deep=False), {}
        old_theta = arguments["theta"]
        for name, value in changes.items():
            if name.startswith("sampler__"):
                of_sampler[name.removeprefix("sampler__")] = value
            elif name in arguments:
                arguments[name] = value
            else:
                raise unknown("parameter", name, self.get_params())
        theta = arguments.pop("theta")
        if "theta" in changes and (theta, old_theta) != (None, None):
            of_sampler.setdefault("theta", _DEFAULT_THETA if theta is None else theta)
        base_names = inspect.signature(Augmenter).parameters.keys() & arguments
        checked = Augmenter(**{name: arguments.pop(name) for name in base_names})
        checked.sampler = _changed_sampler(checked.sampler, of_sampler)
        vars(self).update(vars(checked), _theta_is_given=theta is not None)
        for name in arguments.keys() & changes:  # those of a subclass
            setattr(self, name, changes[name])
        return self

    def __sklearn_clone__(self) -> Self:
        clone = copy.deepcopy(self)  # unlike the arguments, a copy keeps all that a subclass holds
        clone.rng = clone.rng  # starts the stream again
        return clone

    def __repr__(self) -> str:
        arguments = (f"{name}={value!r}" for name, value in self.get_params(deep=False).items())
        return f"{type(self).__name__}({', '.join(arguments)})"

    def _current_law(self) -> WarpLaw:
        """The law of the warps, made anew if one of its attributes has been assigned to."""
        law = self._law
        same_limits = (law.probability, law.max_speed) == (self.probability, self.max_speed)
        if law.sampler is not self.sampler or not same_limits:
            self._law = _checked_law(self.sampler, self.probability, self.max_speed)
        return self._law

    def _stream_for(self, rng: RngLike) -> WarpStream:
        """A stream from the `rng` of a call, or else the Augmenter's own stream in this process."""
        if rng is not None:
            return WarpStream(make_rng(rng))
        if self._stream.process != this_process():
            self._stream = WarpStream(np.random.default_rng())
        return self._stream

    def _time_axis(self, shape: tuple[int, ...]) -> int:
        return time_axis(shape, -1 if self.dim is None else self.dim)

    def _warp_array(
        self, batch: Values, repeats: int, given: dict[str, Any], stream: WarpStream
    ) -> list[Any]:
        """Warp a batch all at once, unless its series are padded, very long or a single step."""
        axis = 1 + self._time_axis(batch.shape[1:])
        steps = batch.shape[axis]
        may_be_padded = "lengths" in given or steps < 2 or _ends_in_nan(batch, axis)
        if len(batch) and (may_be_padded or steps > FINE_GRID):
            parts = self._warp_each(batch, repeats, given, stream)
            if "events" not in given:
                return [np.stack(part) for part in parts]
            *arrays, events = parts
            return [*map(np.stack, arrays), series.like_events(events, given["events"])]
        law, size = self._current_law(), len(batch) * repeats
        warps = law.draw(size, steps, stream.generator) if size else np.empty((0, steps))
        arguments = (batch, given.get("labels"), given.get("events"))
        batch, labels, events = (_repeated(each, repeats) for each in arguments)
        return series.warp_series(batch, axis, warps, self.method, labels, events)

    def _warp_each(
        self, batch: Any, repeats: int, given: dict[str, Any], stream: WarpStream
    ) -> list[Any]:
        """Warp one series at a time. Return a list of them, then lists of any labels and events."""
        parts: list[list[Any]] = [[]] + [[] for name in given if name != "lengths"]
        for number, (values, *entries) in enumerate(zip(batch, *given.values(), strict=True)):
            own = dict(zip(given, entries, strict=True))
            axis = self._time_axis(values.shape)
            with located(f"series {number}"):
                if any(entry is None for entry in entries):
                    raise InputError("its length, labels or events are None; give [] for no events")
                length = series.unpadded_length(values, axis, own.pop("lengths", None))
                for _ in range(repeats):
                    warp = stream.next_warp(self._current_law(), length)
                    results = series.warp_series(values, axis, warp, self.method, **own)
                    for part, result in zip(parts, results, strict=True):
                        part.append(result)
        return parts


def _checked_law(sampler: Sampler, probability: Any, max_speed: Any) -> WarpLaw:
    require_sampler(sampler)
    probability = _number("probability", probability, "from 0 to 1", lambda p: 0 <= p <= 1)
    if max_speed is not None:
        max_speed = _number("max_speed", max_speed, "1 or more", lambda s: s >= 1)
        _warn_if_target_too_fast(sampler, max_speed)
    return WarpLaw(sampler, probability, max_speed)


def _changed_sampler(sampler: Sampler, changes: dict[str, Any]) -> Sampler:
    known = parameters_of(type(sampler))
    changes = {choose("parameter of the sampler", key, known): changes[key] for key in changes}
    return replace(sampler, **changes) if changes else sampler


def _ends_in_nan(batch: Values, axis: int) -> bool:
    return batch.dtype.kind in "fc" and bool(np.isnan(batch.swapaxes(axis, -1)[..., -1]).any())


def _repeated(entries: Any, repeats: int) -> Any:
    if entries is None or repeats == 1:
        return entries
    if isinstance(entries, list | tuple):
        return [entry for entry in entries for _ in range(repeats)]
    return np.repeat(entries, repeats, axis=0)


def _number(name: str, value: Any, allowed: str, holds: Callable[[float], bool]) -> float:
    return converted(
        name, value, lambda x: require(real_number(x), holds(real_number(x))), f"a number {allowed}"
    )


def _warn_if_target_too_fast(sampler: Sampler, max_speed: float) -> None:
    slopes = np.diff(requested_target(sampler)(even_grid(DEFAULT_GRID))) * (DEFAULT_GRID - 1)
    if slopes.max() > max_speed + 1e-9 or slopes.min() < 1 / max_speed - 1e-9:
        warnings.warn(
            f"the target's slopes run from {slopes.min():.2g} to {slopes.max():.2g}, beyond "
            f"max_speed={max_speed:g}, so the mean warp cannot be the target",
            WarpframeWarning,
            stacklevel=4,
        )
