"""What simulation and matching ask of a target spectrum and of their other arguments."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from kspectra.errors import KspectraError, some
from kspectra.kernels import elastic
from kspectra.kernels.recurrence import Array
from kspectra.model import axes
from kspectra.model.arguments import one_number, whole
from kspectra.model.interpolation import between, check_ordinates
from kspectra.model.validation import COMPONENTS
from kspectra.selection import spectra_and_target

FEWEST_SAMPLES = 2.5  # in the shortest period; at 2 the samples can miss a wave altogether
LONGEST_PERIOD = 20.0  # s
NOTCH = 0.06  # of the target: more than a spectrum dips between two neighbouring periods of a goal
DAMPINGS = (0.005, 0.3)


@dataclass(frozen=True)
class Goal:
    """One target at closely spaced periods, in g. `pga` is NaN where there is none to keep to."""

    periods: Array
    psa: Array
    pga: float
    damping: float
    tolerance: float

    def ratio(self, samples: Array, dt: float, every: int = 1) -> Array:
        """The spectrum of a series over the target."""
        found = elastic.peaks(samples, dt, self.periods[::every], np.array([self.damping]), "sinc")
        return found[0] / self.psa[::every]

    def pga_of(self, samples: Array) -> float:
        """What is compared with `pga`."""
        return float(np.abs(samples).max())

    def misfit(self, samples: Array, dt: float) -> float:
        """The largest departure from the target, as a fraction of it, between the periods too.

        A spectrum has a sharp notch wherever one peak takes over from another, so the worst places
        are zoomed in on.
        """
        error = np.abs(self.ratio(samples, dt) - 1)
        beside, places, worst = np.pad(error, 1), np.arange(len(error)), error.max()
        is_local_worst = (error >= beside[:-2]) & (error >= beside[2:])
        at = places[is_local_worst & (error >= worst - NOTCH)].astype(float)
        for step in (1 / 4, 1 / 16, 1 / 64):
            around = at[:, None] + step * np.arange(-3, 4)
            periods, psa = (
                np.exp(np.interp(around.ravel(), places, np.log(v)))
                for v in (self.periods, self.psa)
            )
            zoomed = replace(self, periods=periods, psa=psa)
            error = np.abs(zoomed.ratio(samples, dt) - 1).reshape(around.shape)
            worst = max(worst, error.max())
            may_be_worst = error.max(axis=1) >= worst - NOTCH * step
            at = around[np.arange(len(at)), error.argmax(axis=1)][may_be_worst]
        return float(worst)


@dataclass(frozen=True)
class Brief:
    """What all the targets of one call share: their own periods, the range to fit, and how well."""

    known: Array
    low: float
    high: float
    damping: float
    tolerance: float

    def check(self, psa: Array) -> None:
        """Refuse ordinates that cannot be fitted. A wholly missing target passes, and gives NaN."""
        first = self.known[self.known <= self.low].max()
        last = self.known[self.known >= self.high].min()
        read = (self.known >= first) & (self.known <= last)
        given = psa[~np.isnan(psa).all(axis=-1)]
        check_ordinates(
            self.known[read], given[..., read], "The target", "correct it, or narrow period_range"
        )

    def goal(self, psa: Array) -> Goal:
        """The target in steps of 1 %, or finer under light damping.

        Its own periods are kept too, since they hold its corners.
        """
        self.check(psa)
        step = min(0.01, 0.3 * self.damping)
        periods = np.geomspace(self.low, self.high, 2 + int(np.log(self.high / self.low) / step))
        own = self.known[(self.known > self.low) & (self.known < self.high)]
        if len(own) < len(periods):
            nearest = np.rint(
                np.interp(np.log(own), np.log(periods), np.arange(len(periods)))
            ).astype(int)
            periods[nearest] = own
            periods[[0, -1]] = self.low, self.high
        # Some codes carry their plateau down to period 0. That ordinate is no PGA: no motion could
        # have it.
        stated = self.known[0] == 0 and psa[0] < 0.8 * np.nanmax(psa)
        pga = psa[0] if stated and self.low <= 0.1 else np.nan
        return Goal(
            periods, between(self.known, psa, periods), float(pga), self.damping, self.tolerance
        )

    def check_step(self, dt: float, whose: str, remedy: str) -> None:
        """Refuse a time step too coarse for the shortest period."""
        if FEWEST_SAMPLES * dt > self.low * (1 + 1e-9):
            raise KspectraError(
                f"{whose} time step of {dt:g} s cannot carry the target down to {self.low:g} s: "
                f"it holds no period under {FEWEST_SAMPLES * dt:g} s. Start period_range there, "
                f"or {remedy} {self.low / FEWEST_SAMPLES:.3g} s or less."
            )


def as_seed(seed: Any) -> int:
    """A seed, which is never made up: the same call is to give the same motions."""
    return whole(seed, "seed", 0, 2**63 - 1)


def as_components(components: Any) -> tuple[str, ...]:
    """Labels from h1, h2 and v, each once."""
    listed = [components] if isinstance(components, str) else list(components)
    return tuple(
        dict.fromkeys(axes.one_of(label, COMPONENTS, "component") for label in listed or [""])
    )


def is_vertical(target: xr.Dataset) -> bool:
    """Whether a target says that it is for the vertical component."""
    said = [
        target[name]
        for name in ("direction", "component")
        if name in target.coords and target[name].size == 1
    ]
    return any(str(value.to_numpy().item()) in ("vertical", "v") for value in said)


def _at_one_damping(target: xr.Dataset) -> tuple[xr.Dataset, float]:
    held = np.unique(target["damping"]) if "damping" in target.coords else np.array([0.05])
    if len(held) > 1 and (0.05 not in held or "damping" not in target.dims):
        raise KspectraError(f"The target has the dampings {some(held)}; select the one to fit.")
    damping = 0.05 if len(held) > 1 else float(held[0])
    if not DAMPINGS[0] <= damping <= DAMPINGS[1]:
        raise KspectraError(
            f"A target's damping must be from {DAMPINGS[0]} to {DAMPINGS[1]}; this has {damping:g}."
        )
    return target.sel(damping=damping) if "damping" in target.dims else target, damping


def _range_to_fit(
    known: Array, period_range: Any, usual: tuple[float, float]
) -> tuple[float, float]:
    """The range that was asked for, or as much of the `usual` one as the target covers."""
    positive = known[known > 0]
    if len(positive) < 2:
        raise KspectraError("A target needs at least two periods above 0.")
    if period_range is not None:
        return spectra_and_target.as_range(period_range)
    low, high = max(usual[0], positive[0]), min(usual[1], positive[-1])
    if low < high:
        return low, high
    return positive[0], positive[-1]


def read_target(
    target: Any, period_range: Any, usual: tuple[float, float], tolerance: Any
) -> tuple[xr.DataArray, Brief]:
    """The target's ordinates, free of its other labels, and the brief."""
    target, damping = _at_one_damping(spectra_and_target.as_target(target))
    known = target["period"].to_numpy()
    low, high = _range_to_fit(known, period_range, usual)
    if low < 0.001 or high > LONGEST_PERIOD:
        raise KspectraError(
            f"period_range must lie within 0.001 to {LONGEST_PERIOD:g} s; "
            f"it is {low:g} to {high:g} s."
        )
    spectra_and_target.check_covers(known, low, high, "target")
    tolerance = one_number(tolerance, "tolerance", "1")
    if not 0.01 <= tolerance < 1:
        raise KspectraError(
            "tolerance is a fraction from 0.01 to below 1, such as 0.1 for 10 %; "
            f"got {tolerance:g}."
        )
    brief = Brief(known, float(low), float(high), damping, tolerance)
    psa = target["psa"].transpose(..., "period")
    if psa.chunks is None:
        if psa.isnull().all():
            raise KspectraError(
                "The target is missing (NaN) at every period; give one with ordinates."
            )
        brief.check(psa.to_numpy())
    return psa.drop_vars([name for name in psa.coords if not psa[name].ndim]), brief
