"""The definitions of the intensity measures, for one series and for a pair in every direction."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from kspectra.kernels import elastic
from kspectra.kernels.rotation import ANGLES
from kspectra.kernels.series import Array, integral
from kspectra.kernels.streams import Signal
from kspectra.model import axes
from kspectra.model.units import G

HOUSNER_PERIODS = axes.canonical(np.linspace(0.1, 2.5, 121))
PEAKS = ("pga", "pgv", "pgd")
CAV5_LEAST = 0.05 / G  # in g: 5 cm/s^2
STANDARDISED_LEAST = 0.025  # in g


@dataclass(frozen=True)
class Settings:
    """What the measures take beside the motion."""

    threshold: float
    damping: float
    average_periods: Array  # the last axis is averaged over
    duration_levels: tuple[float, float] | None


def _housner_intensity(psa: Array) -> Array:
    psv = psa * G * HOUSNER_PERIODS / (2 * np.pi)
    return np.asarray(np.trapezoid(psv, HOUSNER_PERIODS))


def _geometric_mean(psa: Array) -> Array:
    with np.errstate(divide="ignore"):  # of a silent record it is 0
        return np.asarray(np.exp(np.log(psa).mean(axis=-1)))


class Component:
    """One component's measures, each a method of its own name."""

    def __init__(self, acc: Array, dt: float, settings: Settings) -> None:
        self.acc, self.dt, self.settings = acc, dt, settings

    @cached_property
    def vel(self) -> Array:
        return integral(self.acc * G, self.dt)

    @cached_property
    def signal(self) -> Signal:
        return Signal(self.acc)

    @cached_property
    def _husid(self) -> Array:
        return np.pi / (2 * G) * integral((self.acc * G) ** 2, self.dt)

    def _psa(self, periods: Array) -> Array:
        damping = np.array([self.settings.damping])
        psa = elastic.peaks(self.acc, self.dt, periods.ravel(), damping, "sinc")
        return psa.reshape(periods.shape)

    def _time_of(self, fraction: float) -> float:
        """When the Arias intensity first reaches this part of its total; for 0, when it begins."""
        total = self._husid[-1]
        if not total > 0:
            return np.nan
        level = fraction * total
        after = int(np.searchsorted(self._husid, level, "left" if fraction else "right"))
        low, high = self._husid[after - 1 : after + 1]
        return float(after - (high - level) / (high - low)) * self.dt

    def pga(self) -> float:
        return float(np.abs(self.acc).max())

    def pgv(self) -> float:
        return float(np.abs(self.vel).max())

    def pgd(self) -> float:
        return float(np.abs(integral(self.vel, self.dt)).max())

    def arias(self) -> float:
        return float(self._husid[-1])

    def cav(self) -> float:
        return float(np.trapezoid(np.abs(self.acc), dx=self.dt)) * G

    def cav5(self) -> float:
        """Kramer & Mitchell (2006): CAV without the accelerations under 5 cm/s^2."""
        size = np.abs(self.acc)
        return float(np.trapezoid(np.where(size >= CAV5_LEAST, size, 0), dx=self.dt)) * G

    def cav_std(self) -> float:
        """EPRI (1991): the CAV of those whole seconds in which a sample exceeds 0.025 g."""
        size, time = np.abs(self.acc), np.arange(len(self.acc)) * self.dt
        strong = np.unique(np.floor(time[size > STANDARDISED_LEAST] + 1e-9))
        so_far = integral(size, self.dt)
        in_each = np.interp(strong + 1, time, so_far) - np.interp(strong, time, so_far)
        return float(in_each.sum()) * G

    def d5_75(self) -> float:
        return self._time_of(0.75) - self._time_of(0.05)

    def d5_95(self) -> float:
        return self._time_of(0.95) - self._time_of(0.05)

    def significant_duration(self) -> float:
        assert self.settings.duration_levels is not None
        start, end = self.settings.duration_levels
        return self._time_of(end) - self._time_of(start)

    def bracketed_duration(self) -> float:
        strong = np.flatnonzero(np.abs(self.acc) >= self.settings.threshold)
        return float(strong[-1] - strong[0]) * self.dt if len(strong) else 0.0

    def housner_intensity(self) -> Array:
        return _housner_intensity(self._psa(HOUSNER_PERIODS))

    def mean_period(self) -> float:
        """Rathje et al. (1998): sum(C^2 / f) / sum(C^2), 0.25 to 20 Hz, at most 0.05 Hz apart."""
        size = fft.next_fast_len(max(len(self.acc), int(min(20 / self.dt, 2**23)) + 1), real=True)
        f = fft.rfftfreq(size, self.dt)
        band = (f >= 0.25 - 1e-9) & (f <= 20 + 1e-9)
        power = np.abs(fft.rfft(self.acc, size)[band]) ** 2
        return float((power / f[band]).sum() / power.sum()) if power.any() else np.nan

    def sa_avg(self) -> Array:
        return _geometric_mean(self._psa(self.settings.average_periods))


class Pair:
    """Percentiles of the measures of a horizontal pair over 180 directions (Boore 2010).

    The shorter component is zero after its end. Spectral measures are those of the RotD spectrum.
    """

    def __init__(self, h1: Array, h2: Array, dt: float, settings: Settings) -> None:
        count = max(len(h1), len(h2))
        self.h1, self.h2 = (
            Component(np.pad(acc, (0, count - len(acc))), dt, settings) for acc in (h1, h2)
        )
        self.dt, self.settings = dt, settings

    def _rotated_psa(self, first: Signal, second: Signal, periods: Array) -> Array:
        damping = np.array([self.settings.damping])
        psa = elastic.rotated_peaks(first, second, self.dt, periods.ravel(), damping, "sinc")
        return psa.reshape(*periods.shape, ANGLES)

    def _rotd_psa(self, periods: Array, percents: list[int]) -> Array:
        rotated = self._rotated_psa(self.h1.signal, self.h2.signal, periods)
        return np.asarray(np.percentile(rotated, percents, axis=-1))

    def _peaks(self, name: str) -> Array:
        """A rigid oscillator's peak is the largest sample of whatever series it is given."""
        series = [one.acc if name == "pga" else one.vel for one in (self.h1, self.h2)]
        if name == "pgd":
            series = [integral(vel, self.dt) for vel in series]
        return self._rotated_psa(Signal(series[0]), Signal(series[1]), np.zeros(()))

    def _in_each_direction(self, names: list[str]) -> dict[str, Array]:
        found = {name: np.empty(ANGLES) for name in names}
        for degrees in range(ANGLES if names else 0):
            cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
            turned = Component(cos * self.h1.acc + sin * self.h2.acc, self.dt, self.settings)
            for name in names:
                found[name][degrees] = getattr(turned, name)()
        return found

    def measures(self, names: tuple[str, ...], percents: list[int]) -> dict[str, Array]:
        """Each measure, with the percentiles along its first axis."""
        found = {}
        if "housner_intensity" in names:
            found["housner_intensity"] = _housner_intensity(
                self._rotd_psa(HOUSNER_PERIODS, percents)
            )
        if "sa_avg" in names:
            found["sa_avg"] = _geometric_mean(
                self._rotd_psa(self.settings.average_periods, percents)
            )
        rotated = {name: self._peaks(name) for name in names if name in PEAKS}
        rotated |= self._in_each_direction([name for name in names if name not in found | rotated])
        for name, values in rotated.items():
            moving = values[~np.isnan(values)]  # a silent direction has no duration or period
            found[name] = np.percentile(moving if len(moving) else values, percents)
        return found
