"""Periods, dampings and time steps: checked, and rounded so that equal labels are equal."""

from collections.abc import Collection
from difflib import get_close_matches
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from kspectra.errors import KspectraError
from kspectra.model import units
from kspectra.model.quantities import unquantified

MAX_PERIOD = 1e4  # s
SHORTEST_STEP, LONGEST_STEP = 1e-6, 10  # s
_FEW = 200  # values, among which it does not pay to look for repeats

# The periods of the NGA-West2 tables, to 10 s.
DEFAULT_PERIODS = (
    np.array(
        """10 20 22 25 29 30 32 35 36 40 42 44 45 46 48 50 55 60 65 67 70 75 80 85 90 95 100 110
        120 130 133 140 150 160 170 180 190 200 220 240 250 260 280 290 300 320 340 350 360 380
        400 420 440 450 460 480 500 550 600 650 667 700 750 800 850 900 950 1000 1100 1200 1300
        1400 1500 1600 1700 1800 1900 2000 2200 2400 2500 2600 2800 3000 3200 3400 3500 3600
        3800 4000 4200 4400 4600 4800 5000 5500 6000 6500 7000 7500 8000 8500 9000 9500 10000
        """.split(),  # noqa: SIM905
        dtype=float,
    )
    / 1000
)
DEFAULT_PERIODS.flags.writeable = False


@lru_cache(maxsize=4096)  # a loop over records brings the same periods and time steps again
def rounded(value: float) -> float:
    """A value to 12 significant digits. A short decimal that went through float32 is restored."""
    short = float(f"{value:.6g}")
    was_float32 = abs(value) < 1e30 and float(np.float32(short)) == value
    return (short if was_float32 else float(f"{value:.12g}")) + 0.0  # the sum turns -0.0 into 0.0


def canonical(values: ArrayLike) -> NDArray[np.float64]:
    """Each value `rounded`."""
    array = np.asarray(values, dtype=float)
    if array.size <= _FEW:
        return np.array([*map(rounded, array.ravel().tolist())]).reshape(array.shape)
    distinct, where = np.unique(array, return_inverse=True)
    labels = np.array([rounded(value) for value in distinct.tolist()])
    return np.asarray(labels[where]).reshape(array.shape)


def is_canonical(values: NDArray[Any]) -> bool:
    """Whether `canonical` would leave these as they are."""
    return all(rounded(value) == value for value in set(values.astype(float).ravel().tolist()))


def is_time_step(value: float) -> bool:
    """Whether `as_time_steps` accepts it."""
    return SHORTEST_STEP <= value <= LONGEST_STEP


def numbers(values: Any, name: str, unit: str) -> NDArray[np.float64]:
    """An argument as finite floats in `unit`; a DataArray in another unit is converted."""
    scale = 1.0
    values = unquantified(values, unit, name)
    if isinstance(values, xr.DataArray):
        scale = units.factor(values.attrs.get("units", unit), unit, name)
    kind = getattr(getattr(values, "dtype", None), "kind", "")
    if kind in ("m", "M"):  # as floats these would count their own ticks
        raise KspectraError(
            f"{name} must be plain numbers, not times; divide by np.timedelta64(1, "
            "'s') for seconds."
        )
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise KspectraError(
            f"{name} must be a number or a list of numbers, not {values!r}."
        ) from None
    if not np.isfinite(array).all():
        raise KspectraError(
            f"{name} must be finite, but holds {array[~np.isfinite(array)].flat[0]}."
        )
    return array * scale


@lru_cache(maxsize=16)  # a loop over records brings the same axes again
def _distinct_labels(values: bytes) -> NDArray[np.float64]:
    return np.array(list(dict.fromkeys(canonical(np.frombuffer(values)).tolist())))


def as_axis(array: NDArray[np.float64], name: str) -> NDArray[np.float64]:
    """The labels of an axis: rounded, in the order given and without repeats."""
    if array.ndim > 1 or array.size == 0:
        raise KspectraError(
            f"{name} must be one number or a flat list of them; its shape is {array.shape}."
        )
    return np.array(_distinct_labels(np.asarray(array, float).tobytes()))


def check_periods(values: NDArray[np.float64]) -> None:
    """Refuse periods that no oscillator has."""
    if (values < 0).any():
        raise KspectraError(
            f"A period cannot be negative, but {np.nanmin(values):g} s was given. "
            "Period 0 is the PGA."
        )
    if (values > MAX_PERIOD).any():
        raise KspectraError(
            f"Periods are in seconds, up to {MAX_PERIOD:g}; {np.nanmax(values):g} was given."
        )


def check_dampings(values: NDArray[np.float64]) -> None:
    """Refuse dampings that are not fractions from 0 to below 1."""
    if (values >= 1).any():
        value = values[values >= 1].flat[0]
        raise KspectraError(
            f"damping={value:g} is out of range: damping is a fraction below 1. "
            f"For {value:g} % write {value / 100:g}."
        )
    if (values < 0).any():
        raise KspectraError(f"damping cannot be negative, but {np.nanmin(values):g} was given.")


def as_periods(periods: Any) -> NDArray[np.float64]:
    """The labels of a period axis, as `as_axis` gives them. None gives the default ones."""
    values = DEFAULT_PERIODS if periods is None else numbers(periods, "periods", "s")
    check_periods(values)
    return as_axis(values, "periods")


def as_dampings(damping: Any) -> NDArray[np.float64]:
    """The labels of a damping axis, in the order given and without repeats."""
    values = as_axis(numbers(damping, "damping", "1"), "damping")
    check_dampings(values)
    return values


def as_time_steps(dt: Any, where: str = "dt") -> NDArray[np.float64]:
    """Time steps in seconds, of the shape given."""
    if dt is None:
        raise KspectraError(f"{where}: the time step is not known; give dt in seconds.")
    values = numbers(dt, where, "s")
    wrong = (values < SHORTEST_STEP) | (values > LONGEST_STEP)
    if wrong.any():
        raise KspectraError(
            f"{where}: the time step must be positive and in seconds "
            f"({SHORTEST_STEP:g} to {LONGEST_STEP:g}), not {values[wrong].flat[0]:g}."
        )
    return canonical(values)


def one_of(value: Any, choices: Collection[str], name: str) -> str:
    """The choice that an argument names, in any letter case."""
    by_spelling = {choice.casefold(): choice for choice in choices}
    if isinstance(value, str) and value.strip().casefold() in by_spelling:
        return by_spelling[value.strip().casefold()]
    near = get_close_matches(str(value).casefold(), by_spelling, n=1)
    hint = f" Did you mean {by_spelling[near[0]]!r}?" if near else ""
    raise KspectraError(f"Unknown {name} {value!r}; choose from {', '.join(choices)}.{hint}")
