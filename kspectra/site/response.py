"""The response of layered ground to vertical shear waves."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from kspectra.errors import KspectraError, KspectraWarning, warn
from kspectra.model import axes
from kspectra.model.assembling import has_lazy
from kspectra.model.motions import component_labels, map_records
from kspectra.model.profiles import (
    MAX_LAYERS,
    first_layer,
    in_memory,
    layer_inputs,
    require_profiles,
)
from kspectra.model.provenance import finish
from kspectra.model.validation import require_records
from kspectra.site.analyses import Analyses, outputs_of
from kspectra.site.column import INPUTS, Builder
from kspectra.site.curves import OwnCurves, curve_key, curve_library, grading, references_of
from kspectra.site.equivalent_linear import COMPLEX_MODULI, equivalent_linear, linear
from kspectra.site.frequency_dependent_motion import frequency_dependent
from kspectra.site.labelling import labelled, sublayer_depths, trouble
from kspectra.site.method import Method
from kspectra.site.nonlinear import nonlinear, refuse_keywords, warn_of_uncut_layers
from kspectra.site.placing import Outlet, input_level, needs_ground_below, warn_of_last_thickness
from kspectra.site.scaling import horizontals, scale_input
from kspectra.site.settings import Settings, depth_axis, exact_axis, in_range, optional
from kspectra.site.soil_names import with_curves_from_soil

# Each makes a `Method` from the `Settings`, and from any keywords of its own.
METHODS: dict[str, Callable[..., Method]] = {
    "equivalent_linear": equivalent_linear,
    "linear": linear,
    "frequency_dependent": frequency_dependent,
    "nonlinear": nonlinear,
}
MAX_BYTES = 4 * 2**30  # of a result computed at the call


def _check_size(
    motions: xr.Dataset, sites: xr.DataArray, analyses: Analyses, sublayers: int
) -> None:
    length = motions.sizes["sample"] + analyses.extra_samples
    sizes = {**motions["acc"].sizes, **sites.sizes, "sample": length}
    levels = len(analyses.outlet.depths) + (0 if analyses.depths is None else len(analyses.depths))
    levels += sublayers * sum("sample" in dims for dims in analyses.method.outputs.values())
    size = 8 * levels * math.prod(sizes.values())
    if size > MAX_BYTES:
        raise KspectraError(
            f"The motions would take {size / 2**30:.1f} GiB at once. Pass records.chunk() instead, "
            "and they are computed block by block when spectra are taken or saved."
        )


def _most_sublayers(analyses: Analyses, profiles: xr.Dataset, arrays: Sequence[Any] | None) -> int:
    """The sublayers of the largest column. Building each one also refuses a faulty profile."""
    build, method = analyses.build, analyses.method
    if arrays is None:  # lazy profiles: neither their faults nor their sublayers are known yet
        cuts = 0 if build.input_depth is None else 2  # at the input, and at the foot of the log
        return MAX_LAYERS if build.sublayer_frequency else profiles.sizes["layer"] + cuts
    columns = (build(*(array[site] for array in arrays)) for site in np.ndindex(arrays[0].shape))
    most = 1
    for column in filter(None, columns):
        analyses.outlet.check(column, method)
        if method.check is not None:
            method.check(column)
        most = max(most, len(column.vs))
    return most


def _thickness_left_to_flag(profiles: xr.Dataset, within: bool, level: float | str | None) -> bool:
    """Warns of a log that goes on under a within input; true if that needs lazy values."""
    if not within or level is not None:
        return False
    if in_memory(profiles, ("thickness", "vs")) is None:
        return True
    warn_of_last_thickness(profiles)
    return False


def _references(method: Method, arrays: Sequence[Any] | None) -> list[str]:
    """The method's source, and those of the curves that profiles in memory name."""
    if arrays is None:
        return list(method.references)
    names = set(arrays[1 + INPUTS.index("curve")].ravel())
    return [*method.references, *references_of([curve_key(name) for name in names])]


def site_response(
    profiles: xr.Dataset,
    records: xr.Dataset,
    *,
    pga: ArrayLike | None = None,
    method: str = "equivalent_linear",
    strain_ratio: float = 0.65,
    input_motion: str = "outcrop",
    input_depth: float | str | None = None,
    output_depth: ArrayLike = 0,
    output_motion: str = "within",
    deconvolution_frequency: float = 100.0,
    curves: OwnCurves | None = None,
    curves_from_soil: bool = False,
    uniformity_coefficient: float = 10.0,
    grain_size: float = 5.0,
    complex_modulus: str = "deepsoil",
    sublayer_frequency: float | None = 25.0,
    k0: float = 0.5,
    tolerance: float = 0.001,
    max_iterations: int = 100,
    strain_limit: float = 0.01,
    transform_length: int | None = None,
    extra_samples: int = 0,
    frequencies: ArrayLike | None = None,
    depths: ArrayLike | None = None,
    depth_profiles: bool = False,
    unloading: str = "mrdf",
    viscous_damping: str = "frequency_independent",
    rayleigh_frequencies: ArrayLike | None = None,
    loops: bool = False,
) -> xr.Dataset:
    """The motion at the surface of each site, or at a depth, under each horizontal of each record.

    Parameters
    ----------
    profiles : xarray.Dataset
        The sites, as from `open_profiles`.
    records : xarray.Dataset
        The input motions. `v` is left out.
    pga : float or array_like, optional
        Levels in g, to which each component is scaled; they form the dimension `intensity`.
    method : {"equivalent_linear", "linear", "frequency_dependent", "nonlinear"}, optional
        Whether the soil's properties follow its strain (the default), keep their small-strain
        values, or follow the strain at each frequency, in which case `strain_ratio` is 1.
        "nonlinear" follows its stress-strain loops through time, in total stress.
    strain_ratio : float, default 0.65
        The effective strain over the peak strain.
    input_motion : {"outcrop", "within"}, default "outcrop"
        Whether the records are of an outcrop of the layer at `input_depth`, or of a sensor there.
    input_depth : float, "half_space" or "log_bottom", optional
        Where the records apply, in m; by default on top of the half-space. 0 deconvolves surface
        motions. "log_bottom" is the foot of each site's log, its last thickness included.
    output_depth : float or array_like, default 0
        Where the result is taken, in m. A list forms the dimension `depth`.
    output_motion : {"within", "outcrop", "incident"}, default "within"
        The motion in the ground, that of an outcrop of the layer there, or the rising wave alone.
    deconvolution_frequency : float, default 100.0
        In Hz. Nothing above it is carried down from the input, nor anything for which damping
        has to be undone over 1000 times. `unstable` flags a result that is not to be trusted.
    curves : path, mapping or xarray.Dataset, optional
        Your own, as the path of a table or `{name: {"strain": ..., "modulus_ratio": ..., "damping":
        ...}}`.
    curves_from_soil : bool, default False
        Korean names in the profiles' `soil` choose the curves of layers that have the default one.
        The coordinate `assumed_curves` lists them.
    uniformity_coefficient, grain_size : float, default 10.0 and 5.0
        Cu, and D50 in mm, of layers with the "menq" curve.
    complex_modulus : {"deepsoil", "shake"}, default "deepsoil"
        "deepsoil" is G (1 + 2iD), and "shake" is G (1 - 2D^2 + 2iD sqrt(1 - D^2)).
    sublayer_frequency : float or None, default 25.0
        Layers are cut to a quarter wavelength at this frequency, in Hz. None leaves them whole.
        For "nonlinear" they are cut to an eighth, or a sixteenth under a within input.
    k0 : float, default 0.5
        Horizontal over vertical effective stress, for Darendeli's curves.
    tolerance : float, default 0.001
        Iteration ends once no modulus or damping changes by this fraction.
    max_iterations : int, default 100
        The most passes that an analysis may take.
    strain_limit : float, default 0.01
        A peak strain above this fraction sets `strain_exceeded`.
    transform_length : int, optional
        A fixed number of samples to transform. By default, as many as keep ringing from wrapping
        round.
    extra_samples : int, default 0
        How far the result runs on after each record's end.
    frequencies : array_like, optional
        In Hz; adds the transfer function, as `amplification` and `phase`.
    depths : array_like, optional
        In m; adds `acc_at_depth`.
    depth_profiles : bool, default False
        Adds the peak strain, stress, acceleration and displacement, G/Gmax and damping, by
        `sublayer`.
    unloading : {"mrdf", "masing"}, default "mrdf"
        Nonlinear only: loops narrowed to fit the damping curve, or those of Masing's rule.
    viscous_damping : {"frequency_independent", "deepsoil", "rayleigh"}, optional
        Nonlinear only: how the damping at small strain is made; by default the first.
    rayleigh_frequencies : float or pair of float, optional
        Where Rayleigh damping is exact, in Hz; by default the site's frequency and five times it.
        With one frequency, damping is in proportion to stiffness.
    loops : bool, default False
        Nonlinear only: adds the histories `shear_strain` and `shear_stress`, by `sublayer`.

    Returns
    -------
    xarray.Dataset
        The surface motions, as records. `iterations`, `converged` and `strain_exceeded` are
        coordinates, so they stay with spectra of the result; `all_converged` and
        `any_strain_exceeded` cover both components, and stay with RotD50 and the like too.

    Examples
    --------
    >>> profiles = ks.simulate_profiles(2, seed=0)
    >>> surface = ks.site_response(profiles, ks.tutorial.records(1), pga=0.1)
    >>> surface.acc.dims
    ('site', 'intensity', 'record', 'component', 'sample')
    >>> bool(surface.converged.all())
    True
    """
    profiles = require_profiles(profiles)
    if curves_from_soil:
        profiles = with_curves_from_soil(profiles)
    records = horizontals(require_records(records))
    method = axes.one_of(method, METHODS, "method")
    input_motion = axes.one_of(input_motion, ("outcrop", "within"), "input_motion")
    extra_samples = in_range(extra_samples, "extra_samples", 0, 1e6, whole=True)
    samples = records.sizes["sample"] + extra_samples
    settings = Settings(
        within=input_motion == "within",
        form=axes.one_of(complex_modulus, COMPLEX_MODULI, "complex_modulus"),
        strain_ratio=in_range(strain_ratio, "strain_ratio", 0.1, 1),
        tolerance=in_range(tolerance, "tolerance", 1e-12, 0.2),
        max_iterations=in_range(max_iterations, "max_iterations", 1, 1e4, whole=True),
        transform_length=optional(transform_length, "transform_length", samples, 2**24, whole=True),
        deconvolution_frequency=in_range(
            deconvolution_frequency, "deconvolution_frequency", 0.1, 1e6, "Hz"
        ),
    )
    own_keywords: dict[str, dict[str, Any]] = {}  # of each method that has any
    of_nonlinear = {
        "unloading": unloading,
        "viscous_damping": viscous_damping,
        "rayleigh_frequencies": rayleigh_frequencies,
        "loops": loops,
    }
    refuse_keywords(method, **of_nonlinear)
    to_refuse = {"frequencies": frequencies, "output_motion": output_motion}
    own_keywords["nonlinear"] = of_nonlinear | to_refuse
    chosen = METHODS[method](settings, **own_keywords.get(method, {}))
    if method == "nonlinear" and sublayer_frequency is None:
        warn_of_uncut_layers(profiles)
    level, inner_depths = input_level(input_depth), depth_axis(depths, "depths")
    outlet = Outlet.of(output_depth, output_motion, inner_depths)
    deepest = max(outlet.depths.max(), 0 if inner_depths is None else inner_depths.max())
    build = Builder(
        library=curve_library(curves),
        linear=chosen.linear,
        sublayer_frequency=optional(sublayer_frequency, "sublayer_frequency", 0.1, 1e3, "Hz"),
        k0=in_range(k0, "k0", 0.1, 5),
        first_layer=first_layer(profiles),
        checked=not has_lazy(profiles),
        input_depth=level,
        within=settings.within,
        keep_below=needs_ground_below(chosen, settings.within, level, deepest, depth_profiles),
        grading=grading(uniformity_coefficient, grain_size),
        parameters=tuple(name for name in chosen.inputs if name in profiles.variables),
        fineness=chosen.fineness,
    )
    analyses = Analyses(
        build,
        chosen,
        labels=component_labels(records),
        extra_samples=extra_samples,
        frequencies=exact_axis(frequencies, "frequencies", "Hz"),
        depths=inner_depths,
        strain_limit=in_range(strain_limit, "strain_limit", 1e-6, 0.2),
        depth_profiles=bool(depth_profiles),
        outlet=outlet,
        deconvolving=chosen.deconvolves and (level is not None or bool(outlet.depths.any())),
        flags_thickness=_thickness_left_to_flag(profiles, settings.within, level),
    )
    layers = layer_inputs(profiles, INPUTS + build.parameters)
    sites = layers[0][0]
    arrays = in_memory(profiles, INPUTS + build.parameters)
    sublayers = _most_sublayers(analyses, profiles, arrays)

    motions = records if pga is None else scale_input(records, pga)
    if arrays is not None and motions["acc"].chunks is None:
        _check_size(motions, sites, analyses, sublayers)
    outputs, new_labels = outputs_of(analyses, records, sublayers)
    result = map_records(analyses, motions, outputs, new_labels, layers)
    levels = sublayer_depths(build, layers, sublayers) if "sublayer" in new_labels else {}

    result = labelled(result, sites, levels)
    parameters = {
        "pga": pga,
        "method": method,
        "strain_ratio": strain_ratio,
        "input_motion": input_motion,
        "input_depth": level,
        "output_depth": output_depth,
        "output_motion": outlet.kind,
        "deconvolution_frequency": deconvolution_frequency,
        "curves": curves,
        "curves_from_soil": curves_from_soil,
        "uniformity_coefficient": uniformity_coefficient,
        "grain_size": grain_size,
        "complex_modulus": settings.form,
        "sublayer_frequency": sublayer_frequency,
        "k0": k0,
        "tolerance": tolerance,
        "max_iterations": max_iterations,
        "strain_limit": strain_limit,
        "transform_length": transform_length,
        "extra_samples": extra_samples,
        **chosen.parameters,
    }
    references = _references(chosen, arrays)
    result = finish(result, None, "site_response", parameters, [records, profiles], references)
    if not has_lazy(result):
        for note in trouble(result):
            warn(note, KspectraWarning)
    return result
