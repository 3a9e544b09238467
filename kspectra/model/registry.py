"""The one registry of datasets and their variables; `kinds/` holds its entries.

It drives validation, the `units` and `long_name` attributes, and the manual's tables.
"""

import pkgutil
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cache, cached_property
from importlib import import_module

import xarray as xr

from kspectra.errors import KspectraError
from kspectra.model.assembling import shallow_copy


@dataclass(frozen=True)
class Variable:
    """A variable or coordinate. `dims` are its usual dimensions, separated by spaces."""

    name: str
    dims: str
    units: str | None  # None for text and flags
    long_name: str


@dataclass(frozen=True)
class Kind:
    """A kind of dataset, known by having all the `marks` among its variables and coordinates."""

    name: str
    source: str  # a function that makes one
    marks: tuple[str, ...]
    variables: tuple[Variable, ...]
    coordinates: tuple[Variable, ...] = ()

    @cached_property
    def entries(self) -> dict[str, Variable]:
        return {entry.name: entry for entry in self.coordinates + self.variables}


@cache
def kinds() -> dict[str, Kind]:
    """Every kind, by name."""
    package = import_module("kspectra.model.kinds")
    modules = [
        import_module(f"{package.__name__}.{m.name}")
        for m in pkgutil.iter_modules(package.__path__)
    ]
    return {kind.name: kind for module in modules for kind in module.KINDS}


@cache
def entries_named(name: Hashable) -> tuple[Variable, ...]:
    """What each kind that has a variable or coordinate of this name says of it."""
    return tuple(kind.entries[str(name)] for kind in kinds().values() if name in kind.entries)


def kind_of(dataset: xr.Dataset) -> Kind:
    """The kind whose marks the dataset has; of several, the one with the most marks."""
    names = set(dataset.variables) | set(dataset.dims)
    fitting = [kind for kind in kinds().values() if names.issuperset(kind.marks)]
    if fitting:
        return max(fitting, key=lambda kind: (len(kind.marks), len(names & set(kind.entries))))
    # A dataset cut down to some of its variables is still of its kind.
    overlap = {
        name: len({v.name for v in kind.variables} & set(dataset.data_vars))
        for name, kind in kinds().items()
    }
    if max(overlap.values()):
        return max(kinds().values(), key=lambda kind: (overlap[kind.name], -len(kind.marks)))
    raise KspectraError(
        "This is no kind of dataset that kspectra knows: "
        f"its variables are {list(dataset.data_vars)}."
    )


def describe(dataset: xr.Dataset, kind: str) -> xr.Dataset:
    """A copy with the registry's `units` and `long_name` on each variable of the kind.

    A coordinate that passed through with a unit of its own keeps it.
    """
    result = shallow_copy(dataset)
    entries = kinds()[kind].entries
    for name, variable in result.variables.items():
        if (entry := entries.get(str(name))) is None:
            continue
        own = variable.attrs if "units" in variable.attrs and name in result.coords else {}
        unit = {"units": entry.units} if entry.units else {}
        variable.attrs = {"long_name": entry.long_name} | unit | own
        variable.encoding = {}
    return result
