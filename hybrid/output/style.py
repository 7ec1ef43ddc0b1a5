"""What all pictures share. They need the extra `plot`."""

from typing import Any

from instances.errors import InputError
from instances.files.text import FilePath
from instances.formats.json_files import replacing

INK = "#30343b"
FAINT = "#b4b9c2"
BLUE = "#1f6fb2"
RED = "#d1495b"
ORANGE = "#e08a1e"
GREY = "#8b929c"
UNUSED = "#d9dce1"
AREA_COLOURS = {"border": "#eef5fa", "obstacle": "#ead9cf"}
CABLE_COLOURS = (BLUE, ORANGE, "#2a9d6f", "#8e44ad", "#8c564b", "#17becf", "#e377c2", "#bcbd22", "#3b0f70", "#7f0000")


def pyplot() -> Any:
    try:
        from matplotlib import pyplot
    except ImportError:
        raise InputError("pictures need matplotlib: install this package with its extra 'plot'") from None
    return pyplot


def save_picture(ax: Any, path: FilePath) -> None:
    with replacing(path) as scratch:
        ax.figure.savefig(scratch, dpi=150)
