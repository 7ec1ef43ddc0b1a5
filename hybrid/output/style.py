"""What all pictures share. They need the extra `plot`."""

from typing import Any

import numpy as np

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
_RAMP = ("#8fc3ea", BLUE, "#12a5a0", "#55b030", "#dcbc00", "#ee7f1a", "#d62f3a", "#a3208f", "#3d1466")


def ramp(count: int) -> list[str]:
    """So many colours, from cold to hot. A few are taken from the middle of the scale, which is easiest to see."""
    first, last = (1, 6) if count <= 6 else (0, len(_RAMP) - 1)
    anchors = np.array([list(bytes.fromhex(colour[1:])) for colour in _RAMP])
    places = np.linspace(first, last, count)
    channels = [np.interp(places, range(len(_RAMP)), channel).round().astype(int) for channel in anchors.T]
    return [f"#{red:02x}{green:02x}{blue:02x}" for red, green, blue in zip(*channels)]


def pyplot() -> Any:
    try:
        from matplotlib import pyplot
    except ImportError:
        raise InputError("pictures need matplotlib: install this package with its extra 'plot'") from None
    return pyplot


def save_picture(ax: Any, path: FilePath) -> None:
    with replacing(path) as scratch:
        ax.figure.savefig(scratch, dpi=150)
