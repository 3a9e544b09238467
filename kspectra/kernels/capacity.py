"""One mode's capacity curve, cleaned, and its bilinear forms, in m and m/s^2."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from kspectra.errors import KspectraError
from kspectra.kernels.recurrence import Array

# The `bulge` below which a curve counts as a line; rounded tables reach a part of this.
STRAIGHT = 0.01
_NOISE = 1e-3  # of the greatest force or displacement
_SAME_PERIOD = 0.01  # within this the stated period, the more exact, stands in for the curve's own
_YIELDED = 0.9  # of the initial slope: a secant below this is no matter of rounding


def _gives(period: float, slope: float) -> bool:
    return bool(abs(2 * np.pi / np.sqrt(slope) / period - 1) <= _SAME_PERIOD)


class Bilinear(NamedTuple):
    period: Any
    displacement: Any  # at yield
    acceleration: Any
    hardening: Any


class Curve:
    """A capacity curve from the origin, upright, and cut where it stops being of use.

    That is where the displacement turns back or the strength is gone. Steps with a NaN are left
    out, and a first step under no lateral load (gravity alone) is the origin.
    """

    def __init__(self, displacement: Array, acceleration: Array, period: float = np.nan) -> None:
        if np.isinf(displacement).any() or np.isinf(acceleration).any():
            raise KspectraError("the curve holds an infinite value; remove that step")
        self._rows = np.flatnonzero(~np.isnan(displacement + acceleration))
        d, a = displacement[self._rows], acceleration[self._rows]
        if not a.any():
            raise KspectraError("the curve has no step with a base shear")
        self._from_rest = abs(a[0]) <= (0.01 if d[0] == 0 else _NOISE) * np.abs(a).max()
        d, a = (d - d[0], a - a[0]) if self._from_rest else (np.append(0.0, d), np.append(0.0, a))
        loaded = int(
            np.argmax(np.abs(a) > 0.05 * np.abs(a).max())
        )  # its signs are the direction of the push
        if d[loaded] == 0:
            raise KspectraError(
                "the curve carries load with no displacement; start it at rest, "
                "and keep more digits"
            )
        self.direction, self.force_direction = np.sign(d[loaded]), np.sign(a[loaded])
        d, a = d * self.direction, a * self.force_direction

        furthest = np.maximum.accumulate(d)
        back = d < furthest * (1 - 0.1 * _NOISE) - 1e-6 * furthest[-1]
        spent = (a < 0) & (np.arange(len(a)) > loaded)
        count = int(np.argmax(np.append(back | spent, True)))
        if count <= loaded:
            raise KspectraError(
                "the roof turns back before the curve carries load; put the steps in order"
            )
        self.turns_back = bool(count < len(d) and back[count])
        self.d, self.a = furthest[:count], np.maximum(a[:count], 0.0)
        self._area = np.append(0.0, np.cumsum(np.diff(self.d) * (self.a[1:] + self.a[:-1]) / 2))
        self.end = self.d[-1]
        self.peak = self.d[self.a >= (1 - _NOISE) * self.a.max()][-1]
        self._elastic = self._stiffest_point(period)
        self.slope = self.a[self._elastic] / self.d[self._elastic]
        self.period = period if _gives(period, self.slope) else 2 * np.pi / np.sqrt(self.slope)
        if self.bulge(self.peak) < -0.05 and not self._first_yield:
            raise KspectraError(
                "the curve stiffens and has no yield point; "
                "check that its columns are not swapped, and remove slack"
            )
        self.yields = bool(self.bulge(self.grid).max() > STRAIGHT)

    def _stiffest_point(self, period: float) -> int:
        """The point whose secant is the initial slope.

        Steps under a tenth of the strength may be too coarsely rounded. But a curve can harden to
        ten times its yield, so the first step counts if the stated period bears it out.
        """
        first = int(np.argmax(self.d * self.a > 0))
        start = max(int(np.argmax(self.a > 0.1 * self.a.max())) - 1, first)
        stiffest = start + int(np.argmax(self.a[start:] / self.d[start:]))
        early, late = (self.a[point] / self.d[point] for point in (first, stiffest))
        is_borne_out = early > late and _gives(period, early) and not _gives(period, late)
        return first if is_borne_out else stiffest

    def at_rest(self, values: Array) -> Array:
        """Other responses (step, ...) before the push; zero if the steps begin under load."""
        first = values[self._rows[0]]
        return first if self._from_rest else np.zeros_like(first)

    def aligned(self, values: Array) -> Array:
        """Other responses (step, ...) at the curve's own points, origin and direction."""
        values = values[self._rows]
        values = (
            values - values[0]
            if self._from_rest
            else np.concatenate([np.zeros_like(values[:1]), values])
        )
        return values[: len(self.d)] * self.direction

    def _segment(self, d: Any) -> tuple[Any, Any]:
        """The point before each displacement, and the share of the way to the next.

        A drop is read at its top.
        """
        before = np.clip(np.searchsorted(self.d, d) - 1, 0, len(self.d) - 2)
        width = self.d[before + 1] - self.d[before]
        return before, (d - self.d[before]) / np.where(width > 0, width, 1.0)

    def read(self, values: Array, d: Any) -> Any:
        """Values at the curve's points, interpolated at `d`; NaN beyond the end."""
        before, share = self._segment(np.where(d <= self.end * (1 + 1e-12), d, np.nan))
        share = share.reshape(share.shape + (1,) * (values.ndim - 1))
        return values[before] + (values[before + 1] - values[before]) * share

    def weakened(self, d: Any) -> Any:
        """Whether `d` is past the greatest strength, or in a dip after an earlier peak."""
        dip = self.read(self.a, d) < (1 - 10 * _NOISE) * self.read(np.maximum.accumulate(self.a), d)
        return dip | ((d > self.peak * (1 + 1e-9)) & (self.peak < self.end))

    def bulge(self, d: Any) -> Any:
        """The area between the curve and its chord up to `d`, over the area under the chord.

        It equals (ay d - dy a) / (a d) of the equal-area bilinear curve, which ATC-40 turns into
        damping.
        """
        before, a = self._segment(d)[0], self.read(self.a, d)
        twice_area = 2 * self._area[before] + (self.a[before] + a) * (d - self.d[before])
        return np.where(
            twice_area > 0, twice_area / np.maximum(a * d, 1e-9 * twice_area + 1e-300) - 1, 0.0
        )

    @cached_property
    def grid(self) -> Array:
        """Displacements from zero to the end, close enough to find where something changes."""
        start = min(self.a.max() / self.slope / 20, self.end / 20, self.d[self._elastic])
        return np.append(0.0, np.geomspace(start, self.end, 400))

    @cached_property
    def knee(self) -> float:
        """The least displacement at which yielding shows, or the peak if that is sooner."""
        return float(self.grid[self.bulge(self.grid) > STRAIGHT].min(initial=self.peak))

    def _has_yielded(self, d: Any, a: Any) -> Any:
        return (d > self.d[self._elastic]) & (a < _YIELDED * self.slope * d)

    def _equal_area_yield(self, d: Any, a: Any, bulge: Any) -> Any:
        return bulge * a * d / np.maximum(self.slope * d - a, 1e-300)

    @cached_property
    def _first_yield(self) -> float:
        """The corner of two lines that end where yielding is first plain; 0 if it never is."""
        d, a = self.grid, self.read(self.a, self.grid)
        is_plain = self._has_yielded(d, a) & (d <= self.peak)
        first = np.argmax(is_plain)
        bulge = self.bulge(d[first])
        if is_plain[first] and bulge > STRAIGHT:
            return float(self._equal_area_yield(d[first], a[first], bulge))
        return 0.0

    def bilinear(self, up_to: Any = np.inf) -> Bilinear:
        """The two lines with the curve's initial slope and area that meet it at `up_to`.

        `up_to` is kept between the knee and the peak. A curve that is straight so far yields where
        it ends. One that stiffens again, as a higher mode's can, loses area under its chord; the
        lines then yield where it first did, and not before.
        """
        d = np.clip(up_to, self.knee, self.peak)
        a, bulge = self.read(self.a, d), self.bulge(d)
        least = np.where(self._has_yielded(d, a), self._first_yield, 0.0)
        bent = (bulge > STRAIGHT) | (least > 0)
        dy = np.where(bent, np.maximum(self._equal_area_yield(d, a, bulge), least), np.inf)
        dy = np.minimum(dy, a / self.slope)
        hardening = np.where(
            bent, np.maximum(a / self.slope - dy, 0.0) / np.maximum(d - dy, 1e-300), 0.0
        )
        return Bilinear(self.period + 0 * d, dy, self.slope * dy, hardening)

    def elastoplastic(self, up_to: Any = np.inf) -> Bilinear:
        """EN 1998-1, B.3 and B.4.

        The strength is the greatest up to `up_to`, and equal areas give the stiffness.
        """
        d = np.clip(up_to, self.knee, self.peak)
        a = self.read(self.a, d)
        strength = np.maximum(a, np.maximum.accumulate(self.a)[self._segment(d)[0]])
        energy = (1 + self.bulge(d)) * a * d / 2
        dy = np.where(
            np.minimum(up_to, d) > self.knee, 2 * (d - energy / strength), strength / self.slope
        )
        return Bilinear(self.period * np.sqrt(self.slope * dy / strength), dy, strength, 0 * d)
