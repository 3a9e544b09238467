"""Responses of linear oscillators to records: peaks, peaks in every direction, and histories.

Results are laid out as (damping, period, ...). `filters` says what the quantities are.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from kspectra.kernels import lean, recurrence, rotation, roughness
from kspectra.kernels.filters import Bank, Indices, LeanGroups, banks, lean_groups
from kspectra.kernels.framing import TRICKLE, transform_size
from kspectra.kernels.jit import kernel
from kspectra.kernels.lanes import WIDTH
from kspectra.kernels.recurrence import Array
from kspectra.kernels.streams import Signal

_NOTHING = TRICKLE * 1e20
_BATCH_SAMPLES = 70_000  # transformed together


def _without_trickle(values: Array) -> Array:
    values[np.abs(values) < _NOTHING] = 0.0
    return values


def _extended(values: Array, length: int) -> Array:
    if values.shape[1] == length:
        return values
    longer = np.zeros((len(values), length))
    longer[0] = TRICKLE
    longer[:, : values.shape[1]] = values
    return longer


@kernel
def _lean_peaks(
    rows: Array,
    midway: Array,
    taps: Array,
    is_slope: bool,
    filters: Array,
    rates: Indices,
    columns: Indices,
    gain: Array,
    places: Indices,
    out: Array,
) -> None:
    """Put each record's peaks in its row of `out`. The oscillators are those of `LeanGroups`."""
    refine: Any = np.bool_(True)  # a literal would have the search compiled a second time
    for record in range(len(rows)):
        at_each_rate = lean.streams(rows[record], midway[record], taps, is_slope)
        for group in range(len(filters)):
            values, reach = at_each_rate[rates[group] // 2]  # 1, 2 and 4 lie at 0, 1 and 2
            found = recurrence.peaks(filters[group : group + 1], values, reach, refine)
            for lane in range(WIDTH):
                peak = found[0, lane] * gain[group, lane]
                out[places[record], columns[group, lane]] = 0.0 if peak < _NOTHING else peak


def _batches(series: Sequence[Array]) -> Iterator[tuple[int, list[int]]]:
    """The places of records whose transforms have one size, as many as the cache holds."""
    by_size = defaultdict(list)
    for place, samples in enumerate(series):
        by_size[transform_size(samples)].append(place)
    for size, places in by_size.items():
        most = max(1, _BATCH_SAMPLES // size)
        for start in range(0, len(places), most):
            yield size, places[start : start + most]


def _fill_from_lean(
    series: Sequence[Array], groups: LeanGroups, is_slope: bool, out: Array
) -> None:
    taps = lean.taps(is_slope)
    for size, places in _batches(series):
        rows, midway = lean.doubled([series[place] for place in places], size)
        _lean_peaks(rows, midway, taps, is_slope, *groups, np.array(places, np.intp), out)


def _fill_from_streams(signal: Signal, chosen: Sequence[Bank], out: Array) -> None:
    for bank in chosen:
        values, reach, _ = signal.streams(bank.streams, bank.rate)
        found = recurrence.peaks(bank.filters, values, reach, bank.refine)
        out[bank.index] = _without_trickle(found.ravel()[: len(bank.index)] * bank.gain)


def peaks_of_each(
    series: Sequence[Array],
    dt: float,
    periods: Array,
    dampings: Array,
    method: str,
    quantity: str = "psa",
) -> Array:
    """`peaks` of several records of one time step, along a first axis."""
    out = np.empty((len(series), len(dampings) * len(periods)))
    oscillators = periods, dampings, dt, method, quantity
    every = banks(*oscillators)
    if lean_ones := tuple(bank for bank in every if bank.is_lean):
        _fill_from_lean(series, lean_groups(lean_ones), quantity == "sv", out)
    if others := [bank for bank in every if not bank.is_lean]:
        for samples, row in zip(series, out, strict=True):
            _fill_from_streams(Signal(samples), others, row)
    is_unsure = roughness.unsure(out, series, oscillators)
    for place in np.flatnonzero(is_unsure.any(axis=1)).tolist():
        finer = roughness.finer_banks(is_unsure[place], oscillators)
        _fill_from_streams(Signal(series[place]), finer, out[place])
    return out.reshape(len(series), len(dampings), len(periods))


def peaks(
    samples: Array, dt: float, periods: Array, dampings: Array, method: str, quantity: str = "psa"
) -> Array:
    """The peak response of each oscillator."""
    return np.asarray(peaks_of_each([samples], dt, periods, dampings, method, quantity)[0])


def _fill_rotated(first: Signal, second: Signal, chosen: Sequence[Bank], out: Array) -> None:
    for bank in chosen:
        x, y = first.streams(bank.streams, bank.rate), second.streams(bank.streams, bank.rate)
        length = max(x.values.shape[1], y.values.shape[1])
        pair = _extended(x.values, length), _extended(y.values, length)
        found = rotation.rotated_peaks(
            bank.filters, len(bank.index), *pair, x.reach + y.reach, bank.refine
        )
        rotation.place(found, bank.gain, bank.index, _NOTHING, out)


def rotated_peaks(
    first: Signal,
    second: Signal,
    dt: float,
    periods: Array,
    dampings: Array,
    method: str,
    quantity: str = "psa",
) -> Array:
    """The peak response at 0, 1, ... 179 degrees from the first component towards the second."""
    out = np.empty((len(dampings) * len(periods), rotation.ANGLES))
    oscillators = periods, dampings, dt, method, quantity
    _fill_rotated(first, second, banks(*oscillators), out)
    is_unsure = roughness.unsure_by_angle(out, first.samples, second.samples, oscillators)
    if is_unsure.any():
        again = out.copy()
        finer = roughness.finer_banks(np.asarray(is_unsure.any(axis=1)), oscillators)
        _fill_rotated(first, second, finer, again)
        out[is_unsure] = again[is_unsure]
    return out.reshape(len(dampings), len(periods), rotation.ANGLES)


def histories(
    signal: Signal, dt: float, periods: Array, dampings: Array, method: str, quantity: str = "psa"
) -> Array:
    """The response at the record's own samples."""
    count = len(signal.samples)
    out = np.empty((len(dampings) * len(periods), count))
    for bank in banks(periods, dampings, dt, method, quantity, timed=True):
        values, _, start = signal.streams(bank.streams, bank.rate)
        found = recurrence.histories(bank.filters, values, start + bank.delay, bank.rate, count)
        out[bank.index] = found.transpose(0, 2, 1).reshape(-1, count)[: len(bank.index)]
    return _without_trickle(out).reshape(len(dampings), len(periods), count)
