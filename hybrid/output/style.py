"""What all pictures share. They need the extra `plot`."""

from typing import Any

from instances.errors import InputError
from instances.formats.json_files import replacing
from instances.formats.text import FilePath

INK = "#30343b"
FAINT = "#b4b9c2"
BLUE = "#1f6fb2"
RED = "#d1495b"


def pyplot() -> Any:
    try:
        from matplotlib import pyplot
    except ImportError:
        raise InputError("pictures need matplotlib: install this package with its extra 'plot'") from None
    return pyplot


def save_picture(ax: Any, path: FilePath) -> None:
    with replacing(path) as scratch:
        ax.figure.savefig(scratch, dpi=150)
