"""What fits and rankings can both do."""

from os import PathLike
from typing import Any


class Result:
    def save(self: Any, path: str | PathLike[str]) -> None:
        """Write one netCDF file, which ``eb.load`` opens."""
        from .storage.files import save

        save(self, path)
