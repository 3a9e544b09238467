"""The elastic spectra of a batch of records, on plain arrays."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kspectra.kernels import elastic
from kspectra.kernels.streams import Signal
from kspectra.model.motions import Motion
from kspectra.model.units import G
from kspectra.model.validation import COMPONENTS
from kspectra.spectra.components import COMBINED, Array, geometric_means, gmroti50_angle, percentile


@dataclass(frozen=True)
class Settings:
    """What `response_spectra` was asked for."""

    periods: Array
    dampings: Array
    components: tuple[str, ...]
    quantities: tuple[str, ...]
    method: str
    penalty: tuple[float, float] | None

    @property
    def singles(self) -> set[str]:
        """The recorded components whose own peaks are needed."""
        combines = not set(COMBINED).isdisjoint(self.components)
        return {*self.components, *(("h1", "h2") if combines else ())} & set(COMPONENTS)

    def source_of(self, name: str) -> tuple[str, Array | float]:
        """The kernel's quantity from which this one follows, and the factor between them."""
        if name in ("psv", "sd"):
            inverse_omega = self.periods / (2 * np.pi)
            return "psa", G * (inverse_omega if name == "psv" else inverse_omega**2)
        return name, G if name == "sv" else 1.0

    def usable(self, lowest_frequency: float) -> NDArray[np.bool_]:
        """The periods that decide GMRotI50's angle; all of them if none qualifies."""
        longest_usable = 1 / lowest_frequency if lowest_frequency > 0 else np.inf
        low, high = self.penalty or (0.0, longest_usable)
        usable = (self.periods >= low) & (self.periods <= high * (1 + 1e-9))
        return usable if usable.any() else np.ones_like(usable)


Singles = dict[tuple[str, str], Array]  # a record's peaks, by recorded component and quantity


class _Record:
    """The peaks of one record in any component. What several need is worked out once."""

    def __init__(
        self, settings: Settings, motion: Motion, singles: Singles, lowest_frequency: float
    ) -> None:
        self.settings, self.motion, self.singles = settings, motion, singles
        self.lowest_frequency = lowest_frequency
        self.is_paired = "h1" in motion.components and "h2" in motion.components
        self._kept: dict[tuple[str, str], Any] = {}

    def _once(self, name: str, quantity: str, work_out: Callable[[], Any]) -> Any:
        if (name, quantity) not in self._kept:
            self._kept[name, quantity] = work_out()
        return self._kept[name, quantity]

    def _rotate(self, quantity: str) -> Array:
        own, given = self.settings, self.motion.components
        pair = self._once("pair", "", lambda: (Signal(given["h1"]), Signal(given["h2"])))
        oscillators = self.motion.dt, own.periods, own.dampings, own.method
        return elastic.rotated_peaks(pair[0], pair[1], *oscillators, quantity)

    def rotated(self, quantity: str) -> Any:
        return self._once("rotated", quantity, lambda: self._rotate(quantity))

    def ordered(self, quantity: str) -> Any:
        return self._once("ordered", quantity, lambda: np.sort(self.rotated(quantity)))

    def means(self, quantity: str) -> Any:
        return self._once("means", quantity, lambda: geometric_means(self.rotated(quantity)))

    def angle(self) -> Any:
        """GMRotI50's, for each damping."""
        usable = self.settings.usable(self.lowest_frequency)
        return self._once("angle", "psa", lambda: gmroti50_angle(self.means("psa"), usable))

    def peaks(self, component: str, quantity: str) -> Any:
        """As (damping, period); NaN if the record lacks what the component needs."""
        if component in self.motion.components:
            return self.singles[component, quantity]
        if component in COMPONENTS or not self.is_paired:
            return np.full((len(self.settings.dampings), len(self.settings.periods)), np.nan)
        if component == "geomean":
            return np.sqrt(self.singles["h1", quantity] * self.singles["h2", quantity])
        if component == "srss":
            return np.hypot(self.singles["h1", quantity], self.singles["h2", quantity])
        if component == "gmrotd50":
            return percentile(np.sort(self.means(quantity)), 50)
        if component == "gmroti50":
            return self.means(quantity)[np.arange(len(self.settings.dampings)), :, self.angle()]
        return percentile(self.ordered(quantity), int(component.removeprefix("rotd")))

    def spectra(self) -> dict[str, Any]:
        out = {}
        for name in self.settings.quantities:
            quantity, scale = self.settings.source_of(name)
            by_component = [self.peaks(label, quantity) for label in self.settings.components]
            out[name] = np.array(by_component) * scale
        if self.is_paired and "gmroti50" in self.settings.components:
            out["gmroti50_angle"] = self.angle()
        return out


def _singles(settings: Settings, motions: Sequence[Motion]) -> list[Singles]:
    """The peaks of the recorded components. All those of one time step share a call."""
    by_step, wanted = defaultdict(list), settings.singles
    for place, motion in enumerate(motions):
        for label in wanted.intersection(motion.components):
            by_step[motion.dt].append((place, label))
    singles: list[Singles] = [{} for _ in motions]
    quantities = {settings.source_of(name)[0] for name in settings.quantities}
    for (dt, members), quantity in product(by_step.items(), quantities):
        series = [motions[place].components[label] for place, label in members]
        oscillators = dt, settings.periods, settings.dampings, settings.method
        found = elastic.peaks_of_each(series, *oscillators, quantity)
        for (place, label), peaks in zip(members, found, strict=True):
            singles[place][label, quantity] = peaks
    return singles


def spectra_of(
    settings: Settings, motions: Sequence[Motion], lowest_frequencies: Sequence[float] = ()
) -> Iterator[dict[str, Any]]:
    """Each record's quantities, as (component, damping, period)."""
    frequencies = lowest_frequencies or [np.nan] * len(motions)
    for own in zip(motions, _singles(settings, motions), frequencies, strict=True):
        yield _Record(settings, *own).spectra()
