"""Write results to disk, and open them again."""

import os
from os import PathLike
from pathlib import Path

import xarray as xr

from ... import __version__
from ...models.errors import InputError
from ..posterior import Fit
from ..ranking import Ranking
from . import trees

FORMAT_VERSION = 1


def save(result: Fit | Ranking, path: str | PathLike[str]) -> None:
    """Write beside the target and then rename, so that a failure leaves any old file whole."""
    tree = trees.fit_to_tree(result) if isinstance(result, Fit) else trees.ranking_to_tree(result)
    tree.attrs |= {"format_version": FORMAT_VERSION, "econbayes_version": __version__}
    target = Path(path)
    partial = target.with_name(f".{target.name}.{os.getpid()}.partial")
    try:
        tree.to_netcdf(partial, engine="h5netcdf")
        partial.replace(target)
    except OSError as error:
        raise InputError(f"Cannot write {target}: {error}. Choose another place.") from None
    finally:
        partial.unlink(missing_ok=True)


def load(path: str | PathLike[str]) -> Fit | Ranking:
    """Open a fit or a ranking that ``save`` wrote."""
    if not Path(path).is_file():
        raise InputError(f"There is no file at {path}. Check the path.")
    try:
        tree = xr.load_datatree(path, engine="h5netcdf")
        version = int(tree.attrs["format_version"])
    except (OSError, ValueError, KeyError):
        raise InputError(f"{path} is damaged, or was not saved by econbayes.") from None
    if version > FORMAT_VERSION:
        raise InputError(f"{path} has format {version}, from a newer release. Upgrade econbayes.")
    return trees.fit_from_tree(tree) if "fit" in tree.attrs else trees.ranking_from_tree(tree)
