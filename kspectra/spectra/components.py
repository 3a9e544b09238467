"""Measures that combine the two horizontal components."""

import re
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from kspectra.errors import KspectraError, some, warn
from kspectra.model.arguments import listed
from kspectra.model.motions import component_labels
from kspectra.model.validation import COMPONENTS

Array = NDArray[np.float64]

COMBINED = ("geomean", "srss")
REFERENCES = {
    "rotd": "Boore (2010), orientation-independent, nongeometric-mean measures (RotDnn)",
    "gmrot": "Boore, Watson-Lamprey & Abrahamson (2006), "
    "orientation-independent measures (GMRotD50, GMRotI50)",
}


def references(labels: Sequence[str]) -> list[str]:
    """The papers that define these components."""
    return [
        paper
        for family, paper in REFERENCES.items()
        if any(label.startswith(family) for label in labels)
    ]


def _canonical_name(given: object) -> str:
    name = str(given).strip().lower()
    rotd = re.fullmatch(r"rotd(\d{1,3})", name)
    if rotd and int(rotd[1]) <= 100:
        return f"rotd{int(rotd[1]):02d}"
    if name not in (*COMPONENTS, *COMBINED, "gmrotd50", "gmroti50"):
        raise KspectraError(
            f"Unknown component {given!r}; choose from h1, h2, v, geomean, srss, "
            "rotd00 to rotd100, gmrotd50 and gmroti50."
        )
    return name


def parse_components(components: Any, recorded: Sequence[str]) -> tuple[str, ...]:
    """The canonical names of the components asked for; the records must have what they need."""
    names = []
    for given in listed(components):
        name = _canonical_name(given)
        needed = [name] if name in COMPONENTS else ["h1", "h2"]
        if not set(needed) <= set(recorded):
            raise KspectraError(
                f"Component {name!r} needs {' and '.join(needed)}, "
                f"but the records have only {', '.join(recorded)}."
            )
        names.append(name)
    if not names:
        raise KspectraError("components is empty; leave it out to get the recorded ones.")
    return tuple(dict.fromkeys(names))


def carried_over(
    records: xr.Dataset, recorded: Sequence[str], labels: Sequence[str]
) -> dict[Hashable, xr.Variable]:
    """The records' coordinates along `component`, for these labels.

    A combined measure has none of its own: beside one, numbers are NaN there, and flags and text
    are left out.
    """
    rows = [recorded.index(label) if label in recorded else 0 for label in labels]
    own = xr.Variable("component", [label in recorded for label in labels])
    taken = {
        name: coord.isel(component=rows)
        for name, coord in records.coords.variables.items()
        if name != "component" and "component" in coord.dims and "sample" not in coord.dims
    }
    if own.all():
        return taken
    return {name: coord.where(own) for name, coord in taken.items() if coord.dtype.kind == "f"}


def warn_if_skewed(records: xr.Dataset) -> None:
    """Rotation takes the horizontals to be at right angles."""
    azimuth = records.coords.variables.get("azimuth")
    if azimuth is None or "component" not in azimuth.dims or azimuth.chunks is not None:
        return
    axis, labels = azimuth.get_axis_num("component"), component_labels(records)
    h1, h2 = (azimuth.to_numpy().take(labels.index(label), axis) for label in ("h1", "h2"))
    if (skewed := abs((h1 - h2) % 180 - 90) > 3).any():
        flags = xr.DataArray(skewed, dims=[dim for dim in azimuth.dims if dim != "component"])
        names, flags = xr.broadcast(
            records.coords.get("record", xr.DataArray("the records")), flags
        )
        named = some(names.to_numpy()[flags.to_numpy()])
        warn(
            f"h1 and h2 are not at right angles in {named}; "
            "rotated spectra treat them as if they were."
        )


def percentile(ordered: Array, percent: float) -> Array:
    """A percentile along the last axis, which is sorted, by linear interpolation."""
    position = percent / 100 * (ordered.shape[-1] - 1)
    low = min(int(position), ordered.shape[-1] - 2)
    return ordered[..., low] * (low + 1 - position) + ordered[..., low + 1] * (position - low)


def geometric_means(rotated: Array) -> Array:
    """The geometric mean of the pair turned by 0 to 89 degrees, from the peaks at 0 to 179."""
    return np.sqrt(rotated[..., :90] * rotated[..., 90:])


def gmroti50_angle(means: Array, usable: NDArray[np.bool_]) -> NDArray[np.intp]:
    """For each damping, the one angle whose geometric mean stays closest to GMRotD50.

    After Boore et al. (2006). `means` is (damping, period, angle); the penalty runs over the
    `usable` periods.
    """
    chosen = means[:, usable]
    median = percentile(np.sort(chosen), 50)[..., None]
    ratio = np.divide(chosen, median, out=np.ones_like(chosen), where=median > 0)
    return np.argmin(((ratio - 1) ** 2).mean(axis=1), axis=-1)
