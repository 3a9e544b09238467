"""Modal pushover and nonlinear response history, of a shear building or of an OpenSeesPy frame."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from kspectra.capacity import opensees
from kspectra.capacity.buildings import check_stories, story_inputs
from kspectra.capacity.frame_responses import Responses, along_steps, readers_of
from kspectra.errors import KspectraError
from kspectra.kernels import shear_building as shear
from kspectra.kernels.recurrence import Array
from kspectra.kernels.streams import Signal
from kspectra.model import axes
from kspectra.model.arguments import whole
from kspectra.model.bridge import Output, map_cases
from kspectra.model.motions import Motion, component_labels, map_records
from kspectra.model.provenance import finish
from kspectra.model.units import G
from kspectra.model.validation import require_records

MAX_STEPS = 10_000  # of a pushover
MAX_TIME_STEPS = 50_000_000
# Of the first mode and of the last; a period is then at most 0.2 % too long.
_STEPS_A_CYCLE = (1000, 40)
_FINEST = 100  # steps a sample; a mode that asks for more follows the ground as if rigid
_PUSHOVER = {
    "base_shear": ("mode", "step"),
    "roof_displacement": ("mode", "step"),
    "drift": ("mode", "step", "story"),
    "floor_displacement": ("mode", "step", "story"),
    "period": ("mode",),
    "participation": ("mode",),
    "effective_mass": ("mode",),
    "mode_shape": ("mode", "story"),
    "story_height": ("story",),
    "total_mass": (),
}


def _push_each_mode(
    modal: dict[str, Any],
    push: Callable[[int, float], tuple[Array, Array]],
    roof_drift: float,
    steps: int,
) -> dict[str, Any]:
    """The variables of a pushover, from `push(mode, roof) -> (base shear, floor displacements)`."""
    period, gamma, heights = modal["period"], modal["participation"], modal["story_height"]
    # Spectral displacement falls at least as fast as the root of the period, so mode 1 is the first
    # to run out.
    roofs = roof_drift * heights.sum() * np.abs(gamma / gamma[0]) * np.sqrt(period / period[0])
    shears = np.full((len(period), steps), np.nan)
    floors = np.full((len(period), steps, len(heights)), np.nan)
    for mode, roof in enumerate(roofs):
        base_shear, sway = push(mode, roof)
        shears[mode, : len(sway)], floors[mode, : len(sway)] = base_shear, sway
    drift = np.diff(floors, prepend=0.0) / heights
    curves = {
        "base_shear": shears,
        "roof_displacement": floors[..., -1],
        "floor_displacement": floors,
        "drift": drift,
    }
    return {name: (modal | curves)[name] for name in _PUSHOVER}


def _push_shear_building(count: int, roof_drift: float, *stories: Array) -> dict[str, Any]:
    check_stories(*stories)
    mass, stiffness, strength, hardening, height = stories
    omega, shapes = (values[:count] for values in shear.modes(mass, stiffness))
    if not (np.abs(shapes) < 1e9).all():
        raise KspectraError(f"Not all of the first {count} modes move the roof; ask for fewer.")
    gamma = shapes @ mass / (shapes**2 @ mass)
    modal = {
        "period": 2 * np.pi / omega,
        "participation": gamma,
        "effective_mass": gamma * (shapes @ mass),
    }
    modal |= {"mode_shape": shapes, "story_height": height, "total_mass": mass.sum()}

    def push(mode: int, roof: float) -> tuple[Array, Array]:
        base_shear, deformations = shear.pushover(
            mass * shapes[mode], stiffness, strength, hardening, roof
        )
        return base_shear, deformations.cumsum(axis=1)

    return _push_each_mode(modal, push, roof_drift, len(mass) + 2)


def _push_frame(
    frame: opensees.OpenSeesFrame,
    count: int | None,
    roof_drift: float,
    steps: int,
    responses: Responses,
) -> xr.Dataset:
    readers = readers_of(responses)
    modal = frame.modes(count)
    read: list[dict[str, Any]] = []

    def push(mode: int, roof: float) -> tuple[Array, Array]:
        base_shear, sway, others = frame.pushover(modal["forces"][mode], roof, steps, readers)
        read.append(others)
        return base_shear, sway

    found = _push_each_mode(modal, push, roof_drift, steps + 1)
    result = xr.Dataset({name: (dims, found[name]) for name, dims in _PUSHOVER.items()})
    first_label = {"mode": 1, "story": 1, "step": 0}
    result = result.assign_coords(
        {dim: np.arange(size) + first_label[str(dim)] for dim, size in result.sizes.items()}
    )
    return result.merge(along_steps(responses, read, steps + 1))


def modal_pushover(
    building: xr.Dataset | Callable[[], Any],
    modes: int | None = None,
    *,
    roof_drift: float = 0.05,
    steps: int = 200,
    units: tuple[str, str] | None = None,
    responses: Responses | None = None,
) -> xr.Dataset:
    """A building's modes, and its pushover under each one's forces m phi (Han & Bae 2008, step 2).

    Parameters
    ----------
    building : xarray.Dataset or callable
        A `shear_building`, or a function that builds an OpenSeesPy model and returns one node tag
        for each level, from the ground to the roof.
    modes : int, optional
        How many; by default three, or as many as there are storeys if that is fewer.
    roof_drift : float, default 0.05
        How far the first mode is pushed, as a fraction of the height. Higher modes follow in
        proportion.
    steps : int, default 200
        Of an OpenSees pushover. A shear building's curve is exact, and holds its corners only.
    units : tuple of str, optional
        Of force and length in an OpenSees model, such as ("kN", "m") or ("kip", "in").
    responses : mapping of str to (callable, str), optional
        Further responses of an OpenSees model, as ``{"hinge_rotation": (function, "rad")}``. The
        function is called before the push and after each step. It returns a number, or a mapping
        of labels to numbers, which lie along `member`. Values keep the unit that is stated.

    Returns
    -------
    xarray.Dataset
        The pushover, by mode, step and story.

    Examples
    --------
    >>> building = ks.shear_building(100, 4e4, 300, height=3, hardening=0.05)
    >>> round(ks.modal_pushover(building).period.item(), 3)
    0.314
    """
    roof_drift = float(axes.numbers(roof_drift, "roof_drift", "1"))
    if not 0 < roof_drift < 1:
        raise KspectraError(
            f"roof_drift is a fraction of the height, not {roof_drift:g}; for 5 % write 0.05."
        )
    parameters: dict[str, Any] = {"modes": modes, "roof_drift": roof_drift}
    if not callable(building):
        if responses:
            raise KspectraError(
                "responses are read from an OpenSees model. For a shear building, assign them to "
                "the pushover as variables along mode and step."
            )
        inputs = story_inputs(building)
        stories = inputs[0][0].sizes["story"]
        count = whole(min(3, stories) if modes is None else modes, "modes", 1, stories)
        new = {"mode": np.arange(1, count + 1), "step": np.arange(stories + 2)}
        result = map_cases(partial(_push_shear_building, count, roof_drift), inputs, _PUSHOVER, new)
        return finish(
            result.assign(mass=inputs[0][0]), "pushover", "modal_pushover", parameters, [building]
        )
    frame, steps = opensees.OpenSeesFrame.of(building, units), whole(steps, "steps", 1, MAX_STEPS)
    wanted = None if modes is None else whole(modes, "modes", 1, 100)
    result = _push_frame(frame, wanted, roof_drift, steps, responses or {})
    parameters |= {"steps": steps, "units": units}
    if responses:
        parameters["responses"] = list(responses)
    return finish(result, "pushover", "modal_pushover", parameters, references=opensees.REFERENCE)


def _check_length(duration: float, step: float) -> None:
    if duration > MAX_TIME_STEPS * step:
        raise KspectraError(
            f"The analysis would take over {MAX_TIME_STEPS:,} steps; give a longer time_step."
        )


def _shake_shear_building(
    method: str,
    time_step: float | None,
    damped_modes: tuple[int, int],
    samples: Array,
    dt: float,
    damping: float,
    *stories: Array,
) -> dict[str, Any]:
    check_stories(*stories)
    mass, stiffness, strength, hardening, height = (
        np.array(values, dtype=float) for values in stories
    )
    omega = shear.modes(mass, stiffness)[0]
    periods = 2 * np.pi / omega[[0, -1]]
    step = time_step or max((periods / _STEPS_A_CYCLE).min(), dt / _FINEST)
    rate = math.ceil(dt / step - 1e-9)
    _check_length(len(samples) * dt + 2 * periods[0], dt / rate)
    if method == "sinc":
        ground = Signal(samples).band_limited(rate)
    else:
        ground = opensees.at_time_step(samples, dt, dt / rate)
    ground = np.append(ground * G, np.zeros(int(2 * periods[0] * rate / dt)))
    first, second = (omega[min(mode, len(omega)) - 1] for mode in damped_modes)
    a1 = 2 * damping / (first + second)
    floors, storeys, stood = shear.peaks(
        ground, dt / rate, mass, stiffness, strength, hardening, a1 * first * second, a1
    )
    if not stood:
        return {}
    return {
        "converged": True,
        "roof_displacement": floors[-1],
        "floor_displacement": floors,
        "drift": storeys / height,
    }


def _shake_frame(
    frame: opensees.OpenSeesFrame,
    time_step: float | None,
    damped_modes: tuple[int, int],
    samples: Array,
    dt: float,
    damping: float,
) -> dict[str, Any]:
    step = time_step or dt
    _check_length(len(samples) * dt, step)
    return frame.history(opensees.at_time_step(samples, dt, step), step, damping, damped_modes)


def _each_component(
    shake: Callable[..., dict[str, Any]],
    labels: tuple[str, ...],
    count: int,
    motion: Motion,
    damping: float,
    *rest: Any,
) -> dict[str, Any]:
    out: dict[str, Any] = {
        name: np.full((len(labels), count), np.nan) for name in ("floor_displacement", "drift")
    }
    out |= {
        "roof_displacement": np.full(len(labels), np.nan),
        "converged": np.zeros(len(labels), bool),
    }
    for label, samples in motion.components.items():
        for name, value in shake(samples, motion.dt, float(damping), *rest).items():
            out[name][labels.index(label)] = value
    return out


def damping_input(damping: Any) -> xr.DataArray:
    """A `damping` argument, labelled: a scalar for one number, and a dimension for a list."""
    values = axes.as_dampings(damping)
    labelled = xr.DataArray(values, {"damping": values})
    return labelled if np.ndim(damping) else labelled[0]


def response_history(
    building: xr.Dataset | Callable[[], Any],
    records: xr.Dataset,
    damping: ArrayLike = 0.05,
    *,
    damped_modes: tuple[int, int] = (1, 3),
    method: str | None = None,
    time_step: float | None = None,
    units: tuple[str, str] | None = None,
) -> xr.Dataset:
    """Peak displacements and drifts by nonlinear response history.

    Parameters
    ----------
    building : xarray.Dataset or callable
        As in `modal_pushover`.
    records : xarray.Dataset
        Each component in turn is the ground motion.
    damping : array_like, default 0.05
        Rayleigh damping on the initial stiffness, with this ratio in the two `damped_modes`. It
        replaces an OpenSees model's modal damping, which only 0 leaves in place.
    damped_modes : tuple of int, default (1, 3)
        A building with fewer modes takes its last.
    method : {"sinc", "linear"}, optional
        What the ground does between samples: "sinc" (a shear building's default) or "linear"
        (OpenSees).
    time_step : float, optional
        In s. By default a shear building takes one short enough for all its modes, and OpenSees the
        record's.
    units : tuple of str, optional
        As in `modal_pushover`.

    Returns
    -------
    xarray.Dataset
        `roof_displacement`, `floor_displacement` and `drift`. Where the building collapses or the
        solver fails, they are NaN and `converged` is False.

    Examples
    --------
    >>> building = ks.shear_building(100, [4e4, 3e4], [500, 300], height=3, hardening=0.05)
    >>> ks.response_history(building, ks.tutorial.records(1)).drift.shape
    (1, 3, 2)
    """
    records = require_records(records)
    if np.shape(damped_modes) != (2,):
        raise KspectraError(f"damped_modes names two modes, such as (1, 3), not {damped_modes!r}.")
    pair = (
        whole(damped_modes[0], "damped_modes", 1, 100),
        whole(damped_modes[1], "damped_modes", 1, 100),
    )
    time_step = None if time_step is None else float(axes.as_time_steps(time_step, "time_step"))
    methods = ("linear",) if callable(building) else ("sinc", "linear")
    method = axes.one_of(method or methods[0], methods, "method")
    extras: list[Any] = [(damping_input(damping), ())]
    if callable(building):
        frame = opensees.OpenSeesFrame.of(building, units)
        # A faulty model is refused now, and not for each record.
        count = len(frame.modes(1)["story_height"])
        shake = partial(_shake_frame, frame, time_step, pair)
        new = {"story": np.arange(1, count + 1)}
    else:
        extras += story_inputs(building)
        count = extras[1][0].sizes["story"]
        shake, new = partial(_shake_shear_building, method, time_step, pair), {}
    outputs: dict[str, Any] = {
        "roof_displacement": ("component",),
        "converged": Output(("component",), bool),
    }
    outputs |= dict.fromkeys(("floor_displacement", "drift"), ("component", "story"))
    result = map_records(
        partial(_each_component, shake, component_labels(records), count),
        records,
        outputs,
        new,
        extras,
    )
    parameters = {
        "damping": damping,
        "damped_modes": pair,
        "method": method,
        "time_step": time_step,
        "units": units,
    }
    cited = ["Newmark (1959), average acceleration"]
    if callable(building):
        cited.append(opensees.REFERENCE)
    return finish(
        result, "building response", "response_history", parameters, [records, building], cited
    )
