"""Turning the horizontal components."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from kspectra.errors import KspectraError, some
from kspectra.kernels.series import Array
from kspectra.model.motions import Motion, component_labels, map_records
from kspectra.model.provenance import finish
from kspectra.model.validation import require_records
from kspectra.records import mapping

_NO_AZIMUTHS = (
    "the azimuths of h1 and h2, about a right angle apart; "
    "assign the coordinate azimuth, or give angle"
)


def _across(first: Any, second: Any) -> Any:
    """1 where h2 is a right angle clockwise from h1, and -1 where it is anticlockwise."""
    return np.sin(np.deg2rad(second - first))


def _rotated(
    labels: tuple[str, ...], motion: Motion, angle: float, *azimuths: float
) -> dict[str, Array]:
    rows = mapping.stacked(motion.components, labels)
    pair = [labels.index("h1"), labels.index("h2")]
    if not {"h1", "h2"} <= set(motion.components):
        rows[pair] = np.nan
        return {"acc": rows}
    if np.isnan(angle):
        raise KspectraError(f"Record {motion.name!r} has no angle to turn by: it is NaN.")
    c, s = np.cos(np.deg2rad(angle)), np.sin(np.deg2rad(angle))
    turn = np.array([[c, s], [-s, c]])
    if azimuths:  # by way of north and east, which is exact for a pair that is a little skew
        if not abs(_across(*azimuths)) > 0.9:
            raise KspectraError(
                f"Record {motion.name!r}: turning to an azimuth needs {_NO_AZIMUTHS}."
            )
        turn = turn @ np.linalg.inv(
            np.column_stack([np.cos(np.deg2rad(azimuths)), np.sin(np.deg2rad(azimuths))])
        )
    count = max(len(motion.components["h1"]), len(motion.components["h2"]))
    rows[pair, :count] = turn @ np.nan_to_num(rows[pair, :count])
    return {"acc": rows}


def _check_square(first: xr.DataArray, second: xr.DataArray) -> None:
    """Refuse azimuths in memory that are unknown, or far from a right angle apart."""
    if first.chunks is not None:
        return
    unknown = ~(abs(_across(first, second)) > 0.9)
    if not unknown.any():
        return
    names = "the records"
    if unknown.dims == ("record",) and "record" in unknown.coords:
        names = some(unknown["record"].to_numpy()[unknown.to_numpy()])
    raise KspectraError(f"To turn {names} to an azimuth needs {_NO_AZIMUTHS}.")


def rotate(
    records: xr.Dataset,
    angle: float | xr.DataArray | None = None,
    *,
    azimuth: float | xr.DataArray | None = None,
) -> xr.Dataset:
    """Turn the horizontal pair by an angle, or to an azimuth.

    The shorter horizontal is taken as zero after its end; a record with only one gives NaN in both.

    Parameters
    ----------
    records : xarray.Dataset
        Records with h1 and h2.
    angle : float or xarray.DataArray, optional
        In degrees, from h1 towards h2. A DataArray runs along record or a dimension of your own.
    azimuth : float or xarray.DataArray, optional
        In place of `angle`: where h1 is to point, in degrees clockwise from north, with h2 90
        beyond it.

    Returns
    -------
    xarray.Dataset
        The turned records.

    Examples
    --------
    >>> records = ks.tutorial.records(1)
    >>> turned = ks.rotate(records, 90)
    >>> np.allclose(turned.acc.sel(component="h1"), records.acc.sel(component="h2"))
    True
    """
    records = require_records(records)
    labels = component_labels(records)
    if (angle is None) == (azimuth is None):
        raise KspectraError(
            "Give either angle, to turn by, or azimuth, to turn h1 to; both are in degrees."
        )
    if not {"h1", "h2"} <= set(labels):
        raise KspectraError(
            f"Rotation needs h1 and h2, but the records have only {', '.join(labels)}."
        )
    name, given = ("angle", angle) if azimuth is None else ("azimuth", azimuth)
    degrees = mapping.per_record(given, records, name, "degree")
    oriented = "azimuth" in records.coords and "component" in records["azimuth"].dims
    if oriented:
        old = records["azimuth"].reset_coords(drop=True)
    else:
        old = xr.full_like(records["component"], np.nan, float)
    first, second = (old.sel(component=label, drop=True) for label in ("h1", "h2"))
    if azimuth is None:
        extras, turned = [degrees], degrees * np.sign(_across(first, second))
        first, second = first + turned, second + turned
    else:
        _check_square(first, second)
        extras = [degrees, first, second]
        first, second = degrees + 0 * first, degrees + 90 + 0 * first
    found = map_records(
        partial(_rotated, labels), records, {"acc": mapping.HISTORY}, {}, [(x, ()) for x in extras]
    )
    result = mapping.with_samples(records, found["acc"], False)
    if oriented or azimuth is not None:
        new = old.where(old["component"] != "h1", first % 360)
        new = new.where(old["component"] != "h2", second % 360)
        result = result.assign_coords(azimuth=(new.dims, new.data))
    return finish(result, "records", "rotate", {name: given}, [records])
