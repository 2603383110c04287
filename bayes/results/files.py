"""Open saved results."""

from os import PathLike
from pathlib import Path
from typing import Any

from econbayes.models.core.errors import InputError
from ..runtime.registry import offered
from ..storage import container, values


def load(path: str | PathLike[str]) -> Any:
    """Open the fit, ranking or other result that ``save`` wrote.

    Nothing in the file is run as code. A damaged file, or one from a newer release, raises an
    ``InputError``.

    Parameters
    ----------
    path
        The file.

    Returns
    -------
    Fit, Ranking or another result
        Of the kind that was saved.
    """
    file = Path(path).expanduser()
    if file.is_dir():
        raise InputError(f"{path} is a folder. Name one of the .nc files in it.")
    try:
        with file.open("rb") as stream:
            start = stream.read(4)
            stream.seek(0)
            content = stream.read() if start == b"\x89HDF" else start
    except FileNotFoundError:
        raise InputError(f"There is no file at {path}. Check the path.") from None
    except OSError as error:
        raise InputError(f"Cannot open {path}: {error.strerror or error}.") from None
    return from_bytes(content, str(path))


def from_bytes(content: bytes, title: str) -> Any:
    tree = container.from_bytes(content, title)
    with container.damage_reported(title):
        if "kind" not in tree.attrs:  # Format version 1 told its kinds apart by an attribute.
            kinds = {"fit": "Fit", "ranking": "Ranking", "prior_draws": "PriorDraws"}
            kinds |= {each._attribute: each.__name__ for each in offered("SAVED")}
            tree.attrs["kind"] = kinds[next(key for key in kinds if key in tree.attrs)]
        return values.from_tree(tree)
