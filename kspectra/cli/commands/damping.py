"""kspectra damping."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import kspectra as ks
from kspectra.cli import options as o
from kspectra.cli.app import command
from kspectra.cli.console import complain, say
from kspectra.errors import KspectraError, some

if TYPE_CHECKING:
    import xarray as xr

_FEW = 10  # records, under which a standard deviation is mostly chance
_TABULATED = ["alpha_a", "t0", "ts", "tl", "beta_d", "ratio", "a", "b", "c"]


def _components(records: "xr.Dataset") -> list[str]:
    from kspectra.model.motions import component_labels

    held = component_labels(records)
    is_pair = {"h1", "h2"} <= set(held)
    labels = ["gmroti50"] if is_pair else [label for label in held if label != "v"]
    if "v" in held:
        labels.append("v")
    return labels


def _stored(
    spectra: "xr.Dataset", dampings: list[float], components: list[str], periods: Any
) -> "xr.Dataset":
    from kspectra.model.axes import as_dampings

    chosen = {"damping": as_dampings(dampings) if dampings else [], "component": components}
    for name, labels in chosen.items():
        if len(labels):
            if name not in spectra.dims or not set(labels) <= set(spectra[name].to_numpy()):
                raise KspectraError(
                    f"The stored spectra lack a {name} of {some(labels)}; leave --{name} out."
                )
            spectra = spectra.sel({name: labels})
    return spectra if periods is None else ks.interpolate_spectra(spectra, periods)


def _table(columns: dict[str, Any]) -> None:
    import pandas as pd

    say(
        pd.DataFrame(columns).to_string(
            index=False, float_format=lambda value: f"{value:.3f}", na_rep="-"
        )
        + "\n"
    )


def _percents(fit: "xr.Dataset") -> list[str]:
    return [f"{100 * value:g}" for value in fit["damping"].to_numpy()]


def _show_shapes(fit: "xr.Dataset") -> None:
    """The fitted shape and its ratios at each damping, like Table 8 of the paper."""
    columns: dict[str, Any] = {
        "damping (%)": _percents(fit),
        "alpha_A": fit["alpha_a"],
        "T0 (s)": fit["t0"],
        "Ts (s)": fit["ts"],
        "TL (s)": fit["tl"],
        "beta_D (m)": fit["beta_d"],
    }
    for period in fit["control_period"].data:
        columns[f"ratio {period:g} s"] = fit["ratio"].sel(control_period=period)
    _table(columns)


def _show_formulas(fit: "xr.Dataset", component: str) -> None:
    """The formula of each range of periods beside the paper's, like its Table 9."""
    from kspectra.damping.factors import FITS

    direction = "vertical" if component == "v" else "horizontal"
    ranges = fit["range"].to_numpy()
    paper = [FITS[f"heo_{direction}_{label}".removesuffix("_combined")] for label in ranges]
    columns = {"range": ranges, "a": fit["a"], "b": fit["b"], "c": fit["c"]}
    columns |= {"paper's b": [row[1] for row in paper], "paper's c": [row[2] for row in paper]}
    for form in fit["form"].to_numpy():
        columns[f"error {form}"] = fit["prediction_error"].sel(form=form)
    say("C_D = (a / (b + xi))^c with xi in %, and each form's leave-one-out error")
    _table(columns)


def _report(fit: "xr.Dataset") -> None:
    """One component's results, and what to doubt in them."""
    name = fit["component"].item() if "component" in fit.coords else "spectra"
    count = int(fit["count"].max())
    say(f"{name}: {count} records\n")
    if not count:
        return
    if count < _FEW:
        complain(f"warning: {name} has only {count} records, too few for a formula to rely on.")
    if fit["at_limit"].any():
        limited = _percents(fit.isel(damping=fit["at_limit"].to_numpy()))
        complain(f"warning: {name} shows no clear plateau at {some(limited)} % damping.")
    _show_shapes(fit)
    _show_formulas(fit, name)


def _compute_naming_skipped(fit: "xr.Dataset", spectra: "xr.Dataset") -> "xr.Dataset":
    """The fit in memory. The flags share its computation, so that each record is read once."""
    if "skipped" not in spectra:
        return fit.compute()
    fit = fit.assign(skipped=spectra["skipped"].reset_coords(drop=True)).compute()
    if fit["skipped"].any():
        names = fit["record"].to_numpy()[fit["skipped"].to_numpy()]
        complain(f"warning: skipped as corrupt: {some(names, 20)}")
    return fit.drop_vars(["skipped", "record"])


@command("damping")
def damping(
    inputs: o.Inputs,
    output: o.Output = None,
    damping: Annotated[
        list[str] | None,
        typer.Option(help="Damping ratios, 5% among them. By default 16 from 0.5% to 50%."),
    ] = None,
    period: o.Periods = None,
    component: Annotated[list[str] | None, typer.Option(help="By default gmroti50 and v.")] = None,
    t: Annotated[float, typer.Option("--t", help="Standard deviations above the log mean.")] = 1.0,
    tl: Annotated[str, typer.Option(help="The long-period corner in s, or 'fit'.")] = "3",
    smooth: Annotated[
        bool, typer.Option(help="Read ratios from the fitted shapes, or the suite's spectra.")
    ] = True,
    seed: Annotated[int, typer.Option(min=0, help="Of the bootstrap.")] = 0,
    method: o.Method = "sinc",
    plot: Annotated[
        Path | None, typer.Option(help="Draw the ratios and formulas into this file.")
    ] = None,
    plot_shape: Annotated[
        Path | None, typer.Option(help="Draw the spectra and their fitted shapes.")
    ] = None,
    plot_comparison: Annotated[
        Path | None, typer.Option(help="Draw the formulas beside published ones.")
    ] = None,
    reading: o.Reading = o.READING,
) -> None:
    """Derive damping correction factors from records or stored spectra, after Heo et al. (2018)."""
    from kspectra.damping.study import DAMPINGS

    plots = {"damping_fit": plot, "design_shape": plot_shape, "damping_comparison": plot_comparison}
    for path in plots.values():
        o.check_outputs(output, path, [*inputs, reading.metadata])
    corner = None if tl == "fit" else o.fraction(tl, "--tl")
    data = reading.open(inputs)
    if "acc" in data:
        spectra = ks.response_spectra(
            data,
            o.periods(period),
            o.dampings(damping, DAMPINGS),
            components=o.words(component) or _components(data),
            method=method,
            errors=reading.errors,
        )
    else:
        spectra = _stored(data, o.dampings(damping, ()), o.words(component), o.periods(period))
    fit = ks.fit_damping_factors(
        ks.fit_design_shape(spectra, t, tl=corner), smooth=smooth, seed=seed
    )
    if set(fit["b"].dims) - {"component", "range"}:
        raise KspectraError(
            f"The spectra have further dimensions {fit['b'].dims[:-1]}; use ks.fit_damping_factors."
        )
    fit = _compute_naming_skipped(fit, spectra)
    if not fit["count"].any():
        raise KspectraError(
            "No record has the components asked for; choose others with --component."
        )

    for index in range(fit.sizes.get("component", 1)):
        _report(fit.isel(component=index, missing_dims="ignore"))
    o.deliver(fit[_TABULATED] if o.is_one_table(output) else fit, output)
    for name, path in plots.items():
        if path is not None:
            o.save_plot(getattr(ks.plot, name)(fit), path)
