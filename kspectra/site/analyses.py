"""One site under one record: the analysis of each horizontal, and the variables it gives."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from kspectra.kernels.waves import Array
from kspectra.model.bridge import Output
from kspectra.model.motions import Motion
from kspectra.model.units import G
from kspectra.site.column import Builder, Column
from kspectra.site.method import Method, Response
from kspectra.site.placing import Outlet
from kspectra.site.ringing import is_cut_short

PROFILES = (
    "max_strain",
    "effective_strain",
    "max_stress",
    "max_acceleration",
    "max_displacement",
    "modulus_ratio",
    "damping_ratio",
)
FLAGS = {
    "iterations": Output(("component",), np.int32),
    "failed": Output(("component",), bool),
    "residual": Output(("component",)),
    "peak_strain": Output(("component",)),
    "strain_exceeded": Output(("component",), bool),
    "any_failed": Output((), bool),
    "any_strain_exceeded": Output((), bool),
    "cut_short": Output((), bool),
}


@dataclass(frozen=True)
class Analyses:
    """One site under the horizontals of one record."""

    build: Builder
    method: Method
    labels: tuple[str, ...]
    strain_limit: float
    extra_samples: int
    frequencies: Array | None
    depths: Array | None
    depth_profiles: bool
    outlet: Outlet
    deconvolving: bool  # a motion may be carried down, so its stability is flagged
    flags_thickness: bool  # the profiles are lazy, so the call could not warn of a last thickness

    def __call__(self, motion: Motion, site: Any, *layers: Any) -> dict[str, Any]:
        column = self.build(site, *layers)
        if column is None:
            return {}
        self.outlet.check(column, self.method)
        found = {label: self._one(column, motion, label, str(site)) for label in motion.components}
        out: dict[str, Any] = {
            "any_failed": any(one["failed"] for one in found.values()),
            "any_strain_exceeded": any(one["strain_exceeded"] for one in found.values()),
            "cut_short": any(one["cut_short"] for one in found.values()),
        }
        if self.deconvolving:
            out["any_unstable"] = any(one["unstable"] for one in found.values())
        if self.flags_thickness:
            thickness, vs = layers[:2]
            out["thickness_ignored"] = np.isfinite(thickness[~np.isnan(vs)][-1])
        for name in set(next(iter(found.values()))) - set(out):
            out[name] = self._stacked(name, found)
        return out

    def _stacked(self, name: str, found: dict[str, dict[str, Any]]) -> Array:
        """One result of each component in one array, padded where it is short or missing."""
        rows = {self.labels.index(label): np.asarray(one[name]) for label, one in found.items()}
        shape = max(value.shape for value in rows.values())
        blank = 0 if name in ("failed", "strain_exceeded", "iterations", "unstable") else np.nan
        stacked = np.full((len(self.labels), *shape), blank)
        for row, value in rows.items():
            filled: tuple[Any, ...] = (row, *map(slice, value.shape))
            stacked[filled] = value
        return stacked

    def _output(self, solution: Response, count: int) -> Array:
        if self.outlet.is_surface:
            return solution.surface[:count]
        motions = solution.motions(self.outlet.depths, self.outlet.kind)[:, :count]
        return motions if self.outlet.several else motions[0]

    def _one(self, column: Column, motion: Motion, label: str, site: str) -> dict[str, Any]:
        samples = np.concatenate([motion.components[label], np.zeros(self.extra_samples)])
        where = f"Site {site!r}, record {motion.name!r}"
        solution = self.method.solve(column, samples, motion.dt, where)
        count = len(samples)
        peak = solution.strain.max(initial=0)
        out = {
            "acc": self._output(solution, count) / G,
            "iterations": solution.iterations,
            "failed": not solution.converged,
            "residual": solution.residual,
            "peak_strain": peak,
            "strain_exceeded": not peak <= self.strain_limit or solution.beyond_curves,
            "cut_short": is_cut_short(solution.surface, count, motion.dt),
        }
        if self.deconvolving:
            out["unstable"] = solution.unstable(self.outlet.depths.max())  # type: ignore[attr-defined]
        if self.frequencies is not None:
            transfer = solution.transfer(self.frequencies)
            out |= {"amplification": abs(transfer), "phase": np.angle(transfer)}
        if self.depths is not None:
            base = column.tops[-1]
            motions = solution.motions(np.minimum(self.depths, base), "within")[:, :count]
            in_column = self.depths.round(9) <= base.round(9)
            out["acc_at_depth"] = np.where(in_column[:, None], motions / G, np.nan)
        if self.depth_profiles:
            out |= solution.by_sublayer()
        return out | {name: getattr(solution, name) for name in self.method.outputs}


def outputs_of(
    analyses: Analyses, records: xr.Dataset, sublayers: int
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The variables that the analyses give, and the labels of the dimensions that they add."""
    outputs: dict[str, Any] = {"acc": ("component", "sample"), **FLAGS}
    outputs |= {name: ("component", *dims) for name, dims in analyses.method.outputs.items()}
    labels: dict[str, Any] = dict(analyses.method.labels)
    if analyses.outlet.several:
        outputs["acc"] = ("component", "depth", "sample")
        labels["depth"] = analyses.outlet.depths
    if analyses.deconvolving:
        outputs |= {"unstable": Output(("component",), bool), "any_unstable": Output((), bool)}
    if analyses.flags_thickness:
        outputs["thickness_ignored"] = Output((), bool)
    if analyses.extra_samples:
        first = int(records["sample"][0]) if "sample" in records.coords else 0
        labels["sample"] = first + np.arange(records.sizes["sample"] + analyses.extra_samples)
    if analyses.frequencies is not None:
        outputs |= dict.fromkeys(("amplification", "phase"), ("component", "frequency"))
        labels["frequency"] = analyses.frequencies
    if analyses.depths is not None:
        outputs["acc_at_depth"] = ("component", "depth", "sample")
        labels["depth"] = analyses.depths
    if analyses.depth_profiles:
        outputs |= dict.fromkeys(PROFILES, ("component", "sublayer"))
    if any("sublayer" in dims for dims in outputs.values() if isinstance(dims, tuple)):
        labels["sublayer"] = np.arange(1, sublayers + 1)
    return outputs, labels
