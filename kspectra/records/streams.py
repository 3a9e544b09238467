"""ObsPy streams, in both directions."""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from kspectra.errors import KspectraError, KspectraWarning, warn
from kspectra.io.formats import Channel, NotAcceleration, Source, obspy_traces, seismic, sensors
from kspectra.io.formats.inventories import Stations, obspy_module
from kspectra.io.formats.obspy_traces import Run
from kspectra.io.records import loading_samples, pairing, scanning_headers
from kspectra.io.records import opening as reading
from kspectra.kernels.series import Array
from kspectra.model import axes
from kspectra.model.motions import component_labels, unpadded
from kspectra.model.provenance import finish
from kspectra.model.units import factor
from kspectra.model.validation import require_records

if TYPE_CHECKING:
    from obspy import Inventory, Stream, Trace


def _as_exported(channel: Channel, run: Run) -> Channel:
    """The channel under the name that it had, if it came from `to_obspy`."""
    own = run.traces[0].stats.get("kspectra")
    if not own:
        return channel
    label, metadata = own["component"].upper(), dict(own["metadata"])
    return channel._replace(group=own["record"], name=own["record"], label=label, metadata=metadata)


def _traces_of(stream: Any) -> list[Any]:
    traces = [stream] if hasattr(stream, "stats") else list(getattr(stream, "traces", ()))
    if not traces:
        raise KspectraError(
            f"Expected an ObsPy Stream with traces, or a Trace, but got {str(stream)[:80]!r}."
        )
    return traces


def _runs(traces: list[Any]) -> list[Run]:
    """The traces, grouped into those that follow on from each other in one channel."""
    alone, joinable = [], []
    for trace in traces:
        if "kspectra" in trace.stats or not trace.stats.station:
            alone.append(Run([trace], []))
        else:
            joinable.append(trace)
    return alone + obspy_traces.runs(joinable, "The stream")


def _source(run: Run, unit: str | None, stations: Stations) -> Source:
    name = re.sub(r"[/\\]", "_", run.traces[0].id.strip(".")) or "trace"
    return Source(Path(name), unit, None, stations)


def _acceleration_channels(
    runs: list[Run], unit: str | None, stations: Stations
) -> tuple[list[Channel], list[str]]:
    """The channels that hold acceleration, and the reading notes."""
    if not runs:
        raise KspectraError("The stream holds no samples.")
    sources = [_source(run, unit, stations) for run in runs]
    traces = obspy_traces.with_axes([obspy_traces.described(run) for run in runs], sources[0])
    undecided = [
        (source, seismic.undecided(source, trace, index))
        for index, (source, trace) in enumerate(zip(sources, traces, strict=True))
    ]
    channels, passed_over = [], []
    for run, outcome in zip(runs, sensors.decide(undecided), strict=True):
        if isinstance(outcome, NotAcceleration):
            passed_over.append(str(outcome))
        elif isinstance(outcome, KspectraError):
            raise outcome
        else:
            channels.append(_as_exported(outcome, run))
    if not channels:
        raise KspectraError("\n".join(["The stream holds no acceleration.", *passed_over[:5]]))
    notes = [note for source in sources for note in source.notes]
    notes += scanning_headers.check_arguments(sources)
    return channels, notes + [f"Passed over {reason}" for reason in passed_over]


def from_obspy(
    stream: "Stream | Trace",
    *,
    units: str | None = None,
    inventory: "Inventory | str | Path | None" = None,
    sensitivity: float | None = None,
    demean: bool | None = None,
) -> xr.Dataset:
    """Records, in memory, from ObsPy traces, which are paired by their codes and times.

    Parameters
    ----------
    stream : obspy.Stream or obspy.Trace
        The traces to convert.
    units : str, optional
        Of traces that are already acceleration, such as "m/s2" after `remove_sensitivity`.
    inventory : obspy.Inventory or path, optional
        For traces in counts, as in `open_records`. A response attached to a trace serves too,
        and so does the `stats.calib` of K-NET and Kinemetrics EVT traces.
    sensitivity : float, optional
        For traces in counts, as in `open_records`.
    demean : bool, optional
        As in `open_records`.

    Returns
    -------
    xarray.Dataset
        The records.

    Examples
    --------
    >>> stream = ks.to_obspy(ks.tutorial.records(1))
    >>> ks.from_obspy(stream).record.item()
    'simulated00'
    """
    traces = _traces_of(stream)
    unit, counts = reading.checked_units(units, sensitivity)
    stations = scanning_headers.find_stations(inventory, {}, counts)
    runs = _runs(traces)
    channels, notes = _acceleration_channels(runs, unit, stations)

    recordings = pairing.with_unique_names(pairing.pair(channels))
    labels = reading.components_of(recordings)
    acc = np.full((len(recordings), len(labels), loading_samples.longest(recordings)), np.nan)
    for rows, recording in zip(acc, recordings, strict=True):
        for label, channel in recording.channels.items():
            values = loading_samples.in_g(runs[channel.part].values(), channel, demean)
            loading_samples.place(rows[labels.index(label)], values, recording.delay(channel))
            if own := runs[channel.part].traces[0].stats.get("kspectra"):
                recording.azimuths[label] = own["azimuth"]
    parameters = {
        "units": units,
        "inventory": inventory,
        "sensitivity": sensitivity,
        "demean": demean,
    }
    return finish(
        reading.assemble(acc, recordings, {}, notes, demean), "records", "from_obspy", parameters
    )


def _seed_codes(station: str, number: int) -> tuple[str, str]:
    """The network and station codes; made up where the station's name is not one."""
    codes = re.fullmatch(r"(?:([A-Z0-9]{1,2})\.)?([A-Z0-9]{1,7})", station)
    if not codes:
        return "XX", f"R{number:04d}"
    return codes[1] or "XX", codes[2]


def _epoch_seconds(start: np.datetime64, offset: float) -> float:
    if np.isnat(start):
        return 0.0
    return float((start - np.datetime64(0, "s")) / np.timedelta64(1, "s")) + offset


def _stats(record: xr.Dataset, number: int) -> dict[str, Any]:
    """What a record's traces share."""
    values = {str(name): c.to_numpy()[()] for name, c in record.coords.items() if not c.dims}
    start = values.pop("start_time", np.datetime64("NaT"))
    dt = axes.rounded(float(values.pop("dt")))
    offset = dt * int(record["sample"][0]) if "sample" in record.coords else 0.0
    name = str(values.pop("record", "record"))
    plain = {k: v.item() if isinstance(v, np.generic) else v for k, v in values.items()}
    metadata = {k: v for k, v in plain.items() if isinstance(v, str | int | float)}
    network, station = _seed_codes(str(plain.get("station", "")), number)
    return {
        "network": network,
        "station": station,
        "delta": dt,
        "starttime": _epoch_seconds(start, offset),
        "kspectra": {"record": name, "metadata": metadata},
    }


def _channel_code(label: str, azimuth: float, dt: float, by_compass: bool) -> str:
    """SEED's band, instrument and orientation letters."""
    band = "H" if dt <= 1 / 80 else "B"
    if label == "v":
        orientation = "Z"
    elif by_compass:
        orientation = "E" if azimuth == 90 else "N"
    else:
        orientation = label[1]
    return f"{band}N{orientation}"


def _components(
    record: xr.Dataset, labels: tuple[str, ...], shared: dict[str, Any], units: str
) -> Iterator[tuple[Array, dict[str, Any]]]:
    """The samples, in g, and the stats of each component that was recorded."""
    rows = np.atleast_2d(record["acc"].transpose(..., "sample").to_numpy())
    stated = record["azimuth"] if "azimuth" in record.coords else np.nan
    azimuths = np.broadcast_to(stated, len(labels)).tolist()
    horizontal = {a for label, a in zip(labels, azimuths, strict=True) if label != "v"}
    by_compass = horizontal <= {0, 90}
    for label, row, azimuth in zip(labels, rows, azimuths, strict=True):
        samples = unpadded(row, f"Record {shared['kspectra']['record']!r} ({label})")
        if len(samples):
            own = shared["kspectra"] | {"component": label, "azimuth": azimuth}
            channel = _channel_code(label, azimuth, shared["delta"], by_compass)
            yield samples, shared | {"channel": channel, "units": units, "kspectra": own}


def _each_record(records: xr.Dataset) -> list[xr.Dataset]:
    if "record" not in records.dims:
        return [records]
    return [records.isel(record=at) for at in range(records.sizes["record"])]


def to_obspy(records: xr.Dataset, *, units: str = "m/s2") -> "Stream":
    """Compute the records as an ObsPy Stream.

    Parameters
    ----------
    records : xarray.Dataset
        Records with no dimension beyond record, component and sample.
    units : str, default "m/s2"
        Of the traces.

    Returns
    -------
    obspy.Stream
        A trace for each recorded component, whose `stats` hold what `from_obspy` needs.

    Examples
    --------
    >>> [trace.stats.channel for trace in ks.to_obspy(ks.tutorial.records(1))]
    ['HN1', 'HN2', 'HNZ']
    """
    obspy, scale = obspy_module("to_obspy"), 1 / factor(units, "g0", "units")
    records = require_records(records)[["acc"]]
    extra = [dim for dim in records.dims if dim not in ("record", "component", "sample")]
    if extra:
        raise KspectraError(
            f"A stream has no place for the dimension {extra[0]!r}; select one of its values."
        )
    labels, records = component_labels(records), records.compute()
    traces = []
    seen: Counter[tuple[Any, ...]] = Counter()
    for number, record in enumerate(_each_record(records)):
        shared = _stats(record.drop_vars(["component", "azimuth"], errors="ignore"), number)
        place = (shared["network"], shared["station"], shared["starttime"])
        shared["location"] = f"{seen[place]:02d}" if seen[place] else ""
        seen[place] += 1
        for samples, stats in _components(record, labels, shared, units):
            traces.append(obspy.Trace(samples * scale, stats))
    if not traces:
        warn("The records hold no samples, so the stream is empty.", KspectraWarning)
    return obspy.Stream(traces)
