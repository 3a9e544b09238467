"""Records as files for analysis programs: AT2, columns of text, or MIDAS's layouts."""

import itertools
import math
import re
from collections.abc import Collection, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from kspectra.errors import KspectraError, KspectraWarning, some, warn
from kspectra.io.formats import Channel, midas
from kspectra.io.records import manifest, pairing
from kspectra.io.text import PathLike
from kspectra.io.text.safe_writing import safe_file_name, write_csv
from kspectra.io.text.whole_folders import Change, all_or_nothing
from kspectra.model import axes
from kspectra.model.motions import Motion, component_labels, map_records
from kspectra.model.units import factor, shown
from kspectra.model.validation import require_records

FORMATS = {name: name for name in manifest.SUFFIXES}
FORMATS |= {"opensees": "one_column", "midas": "two_column", "etabs": "two_column"}
# What `apply_selection` calls records whose names it cannot know yet.
_PLACEHOLDER = re.compile(r"pick\d+")


class _Export(NamedTuple):
    """One record to be written. Its paths, labels and counts go by component."""

    case: int  # names its staged files
    coordinates: dict[str, Any]
    paths: dict[str, Path]
    labels: dict[str, str]
    counts: dict[str, int]


def _body(values: NDArray[np.float64], dt: float, layout: str) -> str:
    if layout == "at2":
        full, rest = divmod(len(values), 5)
        template = ("%15.7E" * 5 + "\n") * full
        if rest:
            template += "%15.7E" * rest + "\n"
        return template % tuple(values.tolist())
    if layout in midas.LAYOUTS:
        return midas.body(layout, values, dt)
    if layout == "one_column":
        return "%.8E\n" * len(values) % tuple(values.tolist())
    times, header = np.arange(len(values)) * dt, ""
    if layout == "deepsoil":  # the count and the step lead, and time starts at one step
        times, header = times + dt, f"{len(values)}\t{dt:.12g}\n"
    rows = np.column_stack([times, values])
    return header + "%.12g\t%.8E\n" * len(values) % tuple(rows.ravel().tolist())


def _stage(
    folder: Path, layout: str, scale: float, labels: Sequence[str], motion: Motion, case: int
) -> dict[str, Any]:
    for label, values in motion.components.items():
        (folder / f"{case}.{label}").write_bytes(_body(values * scale, motion.dt, layout).encode())
    return {"samples": [len(motion.components.get(label, ())) for label in labels]}


def _one_line(value: object) -> str:
    return "" if pd.isna(value) else " ".join(str(value).split())  # type: ignore[call-overload]


def _keeps_components(paths: dict[str, Path], labels: dict[str, str]) -> bool:
    """Whether files with these labels are read back as one record, with the same h1 and h2."""
    found = pairing.pair(
        Channel(path, 2, 1.0, 1.0, labels[component], group=0) for component, path in paths.items()
    )
    return {slot: channel.path for slot, channel in found[0].channels.items()} == paths


def _at2_header(row: dict[str, Any], label: str, samples: int) -> bytes:
    event, station = _one_line(row.get("event")), _one_line(row.get("station"))
    step = np.format_float_positional(axes.rounded(float(row["dt"])), min_digits=4)
    return (
        "PEER AT2 LAYOUT, WRITTEN BY KSPECTRA\n"
        f"{event[:200]}, 00/00/0000, {station[:200]}, {label}\n"
        "ACCELERATION TIME SERIES IN UNITS OF G\n"
        f"NPTS={samples:7d}, DT= {step:>7} SEC\n"
    ).encode()


def _by_case(staged: xr.Dataset, name: Any) -> NDArray[Any]:
    """A variable with a row for each case."""
    cases = staged["case"]
    values = staged[name].variable.set_dims(dict(cases.sizes) | dict(staged[name].sizes))
    return values.transpose(*cases.dims, ...).to_numpy().reshape(cases.size, -1)


def _record_name(coordinates: dict[str, Any]) -> str:
    name = str(coordinates["record"])
    if _PLACEHOLDER.fullmatch(name):
        return str(coordinates.get("selected_record", name))
    return name


def _free_paths(
    folder: Path, name: str, components: Collection[str], layout: str, taken: set[str]
) -> dict[str, Path]:
    """A path for each component that no other record has, in any letter case; adds to `taken`."""
    suffix = manifest.SUFFIXES[layout]
    endings = dict.fromkeys(components, suffix)
    if len(components) > 1:
        endings = {component: f"_{manifest.LABELS[component]}{suffix}" for component in components}
    stem, number = safe_file_name(name), 1
    while any(str(folder / (stem + end)).casefold() in taken for end in endings.values()):
        number += 1
        stem = f"{safe_file_name(name)}~{number}"
    paths = {component: folder / (stem + end) for component, end in endings.items()}
    taken.update(str(path).casefold() for path in paths.values())
    return paths


def _header_labels(paths: dict[str, Path], azimuths: dict[str, float]) -> dict[str, str]:
    """Each component's azimuth, unless the files would then be read back another way round."""
    plain = {component: manifest.LABELS[component] for component in paths}
    compass = plain | {
        component: f"{azimuths[component] % 360:03g}"
        for component in paths
        if component != "v" and pd.notna(azimuths[component])
    }
    return compass if _keeps_components(paths, compass) else plain


def _folder_names(labels: Iterable[Any]) -> dict[str, str]:
    """A folder of its own for each label, even where two differ only in what a name cannot hold."""
    names: dict[str, str] = {}
    taken: set[str] = set()
    for label in dict.fromkeys(map(str, labels)):
        safe = safe_file_name(label)
        numbered = (f"{safe}~{number}" for number in itertools.count(2))
        names[label] = next(
            n for n in itertools.chain([safe], numbered) if n.casefold() not in taken
        )
        taken.add(names[label].casefold())
    return names


def _plan(staged: xr.Dataset, root: Path, layout: str) -> list[_Export]:
    """The files of each record that has samples."""
    components = [str(label) for label in staged["component"].to_numpy()]
    case_dims = staged["case"].dims
    folder_dims = [str(dim) for dim in case_dims if dim != "record"]
    names = [str(name) for name in staged.coords if set(staged[name].dims) <= set(case_dims)]
    columns = {name: _by_case(staged, name)[:, 0] for name in (*names, *folder_dims)}
    samples = _by_case(staged, "samples")
    known = _by_case(staged, "azimuth") if "azimuth" in staged.coords else np.nan
    azimuths = np.broadcast_to(known, samples.shape)
    folders = {dim: _folder_names(columns[dim]) for dim in folder_dims}
    plan = []
    taken: set[str] = set()
    for case in np.flatnonzero(samples.any(axis=1)).tolist():
        row = {name: values[case] for name, values in columns.items()}
        folder = root.joinpath(*(folders[dim][str(row[dim])] for dim in folder_dims))
        row["record"] = _record_name(row)
        counts = {c: int(n) for c, n in zip(components, samples[case], strict=True) if n}
        paths = _free_paths(folder, row["record"], counts, layout, taken)
        labels = {}
        if layout == "at2":
            labels = _header_labels(paths, dict(zip(components, azimuths[case], strict=True)))
        plan.append(_Export(case, row, paths, labels, counts))
    return plan


def _warn_of_empty(staged: xr.Dataset) -> None:
    is_empty = ~_by_case(staged, "samples").any(axis=1)
    if is_empty.any():
        names = dict.fromkeys(_by_case(staged, "record")[is_empty, 0])
        warn(
            f"No file is written for {is_empty.sum()} of {is_empty.size} record(s), which hold "
            f"only NaN: {some(names)}.",
            KspectraWarning,
        )


def _update_manifest(
    change: Change, folder: Path, earlier: list[manifest.Entry], rows: list[dict[str, Any]]
) -> None:
    """List the new records with the earlier ones that they leave alone.

    What is left of a replaced one goes.
    """
    new = {name for row in rows for name in manifest.files_of(row).values()}
    again = {(row["record"], row["format"]) for row in rows}
    kept = []
    for entry in earlier:
        files = set(manifest.files_of(entry).values())
        if (entry["record"], entry["format"]) in again or files & new:
            change.removed |= {folder / name for name in files - new}
        elif any((folder / name).exists() for name in files):
            kept.append(entry)
    write_csv(pd.DataFrame(kept + rows), change.staged(folder / manifest.NAME))
    if kept:
        names = some(entry["record"] for entry in kept)
        warn(
            f"{folder} also holds records written earlier: {names}. "
            "Use an empty folder for one suite.",
            KspectraWarning,
        )


def _refuse_foreign(paths: Iterable[Path], earlier: dict[Path, list[manifest.Entry]]) -> None:
    own = {
        f / name
        for f, entries in earlier.items()
        for e in entries
        for name in manifest.files_of(e).values()
    }
    foreign = [path for path in paths if path.exists() and path not in own]
    if foreign:
        raise KspectraError(
            f"Files that kspectra did not write are in the way: {some(foreign, 3)}. "
            "Nothing was written; "
            "choose another folder, or give overwrite=True."
        )


def _layout_and_scale(format: str, units: str) -> tuple[str, float]:
    """The files' layout, and the factor from g to their unit."""
    spelled = format.replace("-", "_").replace(" ", "_") if isinstance(format, str) else format
    layout = FORMATS[axes.one_of(spelled, FORMATS, "format")]
    scale = 1 / factor(units, "g0", "units")
    if layout in ("at2", "deepsoil", *midas.LAYOUTS) and scale != 1:
        raise KspectraError(
            f'{layout.upper()} files are in g; for {units} use format="one_column" or "two_column".'
        )
    return layout, scale


def _stage_all(records: xr.Dataset, staging: Path, layout: str, scale: float) -> xr.Dataset:
    """Compute each component into `staging`; return its length, and its record's `case`."""
    if "record" not in records.coords and "record" not in records.dims:
        records = records.assign_coords(record="record")
    if "component" not in records.dims:
        records = records.assign_coords(component=component_labels(records)[0])
        records = records[["acc"]].expand_dims("component")
    dims = [dim for dim in records["acc"].dims if dim not in ("component", "sample")]
    shape = [records.sizes[dim] for dim in dims]
    cases = xr.DataArray(np.arange(math.prod(shape)).reshape(shape), dims=dims)
    stage = partial(_stage, staging, layout, scale, component_labels(records))
    lengths = map_records(stage, records, {"samples": ("component",)}, extras=[(cases, ())])
    staged = lengths.compute().fillna(0)
    return staged.assign(case=cases).assign_coords(record=staged["record"])


def _publish(export: _Export, change: Change, layout: str) -> None:
    """Put a record's staged values in their files, under a header if the layout has one."""
    for component, path in export.paths.items():
        header = b""
        if layout == "at2":
            label, count = export.labels[component], export.counts[component]
            header = _at2_header(export.coordinates, label, count)
        elif layout in midas.LAYOUTS:  # functions of several sites may meet in one model
            name = "_".join(path.relative_to(change.folder).with_suffix("").parts)
            header = midas.header(layout, name)
        body = change.run / f"{export.case}.{component}"
        change.staged(path).write_bytes(header + body.read_bytes())
        body.unlink()


def _manifest_row(
    export: _Export, staged: xr.Dataset, layout: str, units: str, attrs: dict[Any, Any]
) -> dict[str, Any]:
    coordinates = export.coordinates
    files = {f"file_{component}": path.name for component, path in export.paths.items()}
    row = {
        "record": coordinates["record"],
        **files,
        "format": layout,
        "dt (s)": coordinates["dt"],
        "units": units,
    }
    if "origin" in attrs:  # the codes have other limits for matched motions
        row["origin"] = attrs["origin"]
    for name, value in coordinates.items():
        if name not in (*row, "dt", "selected_record"):
            unit = shown(str(staged[name].attrs.get("units", "")))
            row[f"{name} ({unit})" if unit else name] = value
    return row


def write_records(
    records: xr.Dataset, folder: PathLike, *, format: str, units: str = "g", overwrite: bool = False
) -> list[Path]:
    """Compute the records and write a file for each component.

    Each extra dimension, such as `site`, becomes a level of folders. The folder gets all the
    files or none: a call that fails or is stopped leaves it as it was.

    Parameters
    ----------
    records : xarray.Dataset
        The records, lazy or in memory.
    folder : path
        Where the files go. It is made if need be.
    format : str
        "at2"; "one_column" (or "opensees"); or "two_column" (or "midas", "etabs"), time and
        acceleration; or "deepsoil", which adds a first line with the count and the time step.
        "sgs", "thd" and "mgt" are the layouts that MIDAS imports; they follow its documents, and
        were not loaded into it.
        `kspectra_records.csv` beside the files gives units, time steps and metadata.
    units : str, default "g"
        The unit of the text files, such as "m/s2". The other layouts are always in g.
    overwrite : bool, default False
        Also replace files that an earlier call did not write.

    Returns
    -------
    list of pathlib.Path
        The components' files.

    Examples
    --------
    >>> np.savetxt("sine.txt", 0.2 * np.sin(np.linspace(0, 20 * np.pi, 500)))
    >>> records = ks.open_records("sine.txt", units="g", dt=0.01)
    >>> [path.name for path in ks.write_records(records, "suite", format="at2")]
    ['sine.AT2']
    """
    records = require_records(records)
    layout, scale = _layout_and_scale(format, units)
    with all_or_nothing(folder) as change:
        staged = _stage_all(records, change.run, layout, scale)
        plan = _plan(staged, change.folder, layout)
        if not plan:
            raise KspectraError("The records hold no samples, so there is nothing to write.")
        _warn_of_empty(staged)
        paths = [path for export in plan for path in export.paths.values()]
        folders = dict.fromkeys(path.parent for path in paths)
        earlier = {parent: manifest.entries(parent) for parent in folders}
        if not overwrite:
            _refuse_foreign(paths, earlier)
        rows: dict[Path, list[dict[str, Any]]] = {parent: [] for parent in folders}
        for export in plan:
            _publish(export, change, layout)
            parent = next(iter(export.paths.values())).parent
            rows[parent].append(_manifest_row(export, staged, layout, units, records.attrs))
        for parent, listed in rows.items():
            _update_manifest(change, parent, earlier[parent], listed)
    return paths
