"""The bilinear oscillators that a call asks for, and their strengths under one record."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from kspectra.errors import KspectraError
from kspectra.kernels import elastic, inelastic
from kspectra.kernels.inelastic import Ground
from kspectra.kernels.recurrence import Array
from kspectra.kernels.streams import Signal
from kspectra.model import axes
from kspectra.model.motions import Motion

METHODS = {
    "sinc": "Bilinear oscillator with kinematic hardening, under the band-limited record",
    "linear": "Bilinear oscillator with kinematic hardening, under the piecewise-linear record",
}
MAX_OSCILLATORS = 200_000
MAX_LEVEL = 1000.0  # of a strength ratio or a ductility
MAX_STEPS = 5e7  # of one oscillator through one record
SHORTEST = 0.001  # s


def check_hardening(values: Array) -> None:
    """Refuse hardening ratios that are not fractions from 0 to below 1."""
    if (values >= 1).any():
        value = np.nanmax(values)
        raise KspectraError(
            f"hardening is a fraction below 1, not {value:g}. "
            f"For {value:g} % write {value / 100:g}."
        )
    if (values < 0).any():
        raise KspectraError(
            "hardening cannot be negative: a softening oscillator can collapse, "
            "and is not modelled."
        )


def _levels(given: dict[str, Any]) -> tuple[str, Array]:
    named = [name for name, value in given.items() if value is not None]
    if len(named) != 1:
        raise KspectraError(
            "Give exactly one of strength_ratio (elastic demand over yield strength), ductility, "
            f"or yield_strength (in g); got {' and '.join(named) or 'none'}."
        )
    name = named[0]
    unit = "g0" if name == "yield_strength" else "1"
    levels = axes.as_axis(axes.numbers(given[name], name, unit), name)
    if name == "ductility" and levels.min() < 1:
        raise KspectraError(
            f"ductility is peak over yield displacement, at least 1; got {levels.min():g}."
        )
    if levels.min() <= 0:
        raise KspectraError(f"{name} must be positive; got {levels.min():g}.")
    if name != "yield_strength" and levels.max() > MAX_LEVEL:
        raise KspectraError(f"{name} can be at most {MAX_LEVEL:g}; got {levels.max():g}.")
    return name, levels


@dataclass(frozen=True)
class Oscillators:
    """A grid of them, as (hardening, damping, level, period). `control` names the levels."""

    periods: Array
    dampings: Array
    hardenings: Array
    control: str
    levels: Array
    method: str
    one_hardening: bool  # given as a number, so it becomes a scalar coordinate

    @classmethod
    def checked(
        cls, periods: Any, damping: Any, hardening: Any, method: str, **controls: Any
    ) -> "Oscillators":
        """From a user's arguments."""
        periods, dampings = axes.as_periods(periods), axes.as_dampings(damping)
        if ((periods > 0) & (periods < SHORTEST)).any():
            raise KspectraError(
                f"The shortest period of a yielding oscillator is {SHORTEST} s; "
                "use 0 for a rigid one."
            )
        hardenings = axes.as_axis(axes.numbers(hardening, "hardening", "1"), "hardening")
        check_hardening(hardenings)
        if str(method).casefold() == "peer":
            raise KspectraError(
                "PEER tabulates elastic spectra only; "
                'method="linear" reads the record as PEER does.'
            )
        method = axes.one_of(method, METHODS, "method")
        grid = cls(
            periods, dampings, hardenings, *_levels(controls), method, np.ndim(hardening) == 0
        )
        if np.prod(grid.shape) > MAX_OSCILLATORS:
            raise KspectraError(
                f"At most {MAX_OSCILLATORS:,} oscillators fit one call; split the periods."
            )
        return grid

    @property
    def coords(self) -> dict[str, Array]:
        return {
            "hardening": self.hardenings,
            "damping": self.dampings,
            self.control: self.levels,
            "period": self.periods,
        }

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.coords.values()))

    @property
    def mesh(self) -> tuple[Array, ...]:
        """The hardening, damping, level and period of every oscillator."""
        places = np.indices(self.shape)
        return tuple(axis[at] for axis, at in zip(self.coords.values(), places, strict=True))

    @property
    def parameters(self) -> dict[str, Any]:
        return {**self.coords, "method": self.method}

    def tidy(self, result: xr.Dataset) -> xr.Dataset:
        return result.squeeze("hardening") if self.one_hardening else result

    def ground(self, motion: Motion, label: str) -> Ground:
        """One component, ready to drive the oscillators."""
        samples = motion.components[label]
        shortest = self.periods[self.periods > 0].min(initial=np.inf)
        if len(samples) * motion.dt / shortest * inelastic.STEPS > MAX_STEPS:
            raise KspectraError(
                f"Record {motion.name!r} lasts {len(samples) * motion.dt:g} s, too long to follow "
                f"at a period of {shortest:g} s. Check its time step, trim it, "
                "or leave out the shortest periods."
            )
        return Ground(Signal(samples), motion.dt, self.method)

    def strengths(self, ground: Ground) -> tuple[Array, Array]:
        """The elastic demand and the yield strength of every oscillator, in g."""
        hardening, damping, level, period = self.mesh
        samples = ground.signal.samples
        psa = elastic.peaks(samples, ground.dt, self.periods, self.dampings, self.method)
        demand = np.broadcast_to(psa[None, :, None], self.shape)
        if self.control == "yield_strength":
            return demand, level
        if self.control == "strength_ratio":
            return demand, demand / level
        ratio = 1 + hardening * (level - 1)  # a rigid oscillator follows the ground statically
        moving = (period > 0) & (demand > 0)
        just_elastic = inelastic.Springs(period, damping, demand, demand, hardening).at(moving)
        ratio[moving] = inelastic.strength_ratios(ground, just_elastic, level[moving])
        return demand, demand / ratio
