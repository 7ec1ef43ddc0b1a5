"""Metres on the ground, between places given by longitude and latitude on WGS 84."""

import numpy as np

from instances.arrays import Floats

_EQUATOR = 6378137.0
_ECCENTRICITY_SQUARED = 6.69437999014e-3


def in_space(places: Floats) -> Floats:
    """Metres from the centre of the earth."""
    east, north = np.radians(places).T
    radius = _EQUATOR / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(north) ** 2)
    across = radius * np.cos(north)
    return np.column_stack(
        (across * np.cos(east), across * np.sin(east), (1 - _ECCENTRICITY_SQUARED) * radius * np.sin(north))
    )


def metres(one: Floats, other: Floats) -> Floats:
    """The chord, bent to the mean curve of the earth. Up to 100 km this is within a millionth of the geodesic."""
    chord = np.linalg.norm(in_space(one) - in_space(other), axis=1)
    return 2 * _EQUATOR * np.arcsin(np.minimum(chord / (2 * _EQUATOR), 1.0))


def offset(origin: Floats, places: Floats) -> Floats:
    """In degrees, the short way round."""
    step = places - origin
    step[..., 0] -= 360 * np.round(step[..., 0] / 360)
    return step


def shifted(origin: Floats, step: Floats) -> Floats:
    return offset(-origin, step)
