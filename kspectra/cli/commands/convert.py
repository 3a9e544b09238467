"""kspectra convert."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import kspectra as ks
from kspectra.cli import options as o
from kspectra.cli.app import command
from kspectra.cli.console import say
from kspectra.errors import KspectraError

if TYPE_CHECKING:
    import xarray as xr

Target = Annotated[
    str,
    typer.Option(
        "--output",
        "-o",
        metavar="PATH",
        help="A folder for record files, or one .nc, .zarr, .parquet, .csv or .xlsx file.",
    ),
]
To = Annotated[
    str | None,
    typer.Option(
        "--format",
        "--to",
        help="The files in a folder: at2 (the default), opensees, etabs, midas (two columns), "
        "or MIDAS's own sgs, thd or mgt.",
    ),
]
ToUnits = Annotated[
    str | None, typer.Option(help="The unit of the text files written; by default g.")
]


def is_file(output: str) -> bool:
    from kspectra.io.stores.save_and_open import SUFFIXES

    return Path(output).suffix.lower() in SUFFIXES


def check_target(
    output: str, to: str | None, to_units: str | None, inputs: Sequence[str | Path | None]
) -> None:
    """Refuse, before the work, an output that would mix with the input or defy the options."""
    from kspectra.io.text.whole_folders import folder_path

    if is_file(output):
        if to or to_units:
            raise KspectraError(
                f"--format and --to-units are for a folder of files, but {output} is one file."
            )
        o.check_outputs(output, None, inputs)
    elif Path(output).suffix.lower() in (".at2", ".txt", ".dat", ".sgs", ".thd", ".mgt"):
        raise KspectraError(
            f"{output}: each component gets a file of its own, so name a folder for them."
        )
    elif any(
        given is not None and folder_path(output).is_relative_to(o.place(given)) for given in inputs
    ):
        raise KspectraError(
            f"{output} lies in an input folder, which would then hold each record twice; "
            "choose another."
        )


def write(
    records: "xr.Dataset", output: str, to: str | None, to_units: str | None, resume: bool = False
) -> None:
    """Write records as one file, or as a folder of them."""
    if is_file(output) or resume:
        ks.save(records, output, resume=resume)
        say(f"Wrote {output}")
    else:
        paths = ks.write_records(records, output, format=to or "at2", units=to_units or "g")
        say(f"Wrote {len(paths)} file(s) in {output}")


@command("convert")
def convert(
    inputs: o.Inputs,
    output: Target,
    to: To = None,
    to_units: ToUnits = None,
    resume: o.Resume = False,
    reading: o.Reading = o.READING,
) -> None:
    """Convert records of any format to AT2, text for analysis programs, or one store."""
    check_target(output, to, to_units, [*inputs, reading.metadata])
    records = reading.open(inputs)
    write(records, output, to, to_units, resume)
