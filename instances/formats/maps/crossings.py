"""Streets at ground level that cross or touch without a shared vertex.

Samples along the segments find the pairs that are near each other, in about linear time.
"""

from typing import NamedTuple

import numpy as np

from instances.arrays import Bools, Floats
from instances.formats.maps.streets import Spots, Streets
from instances.graphs.geodesy import in_space, offset

_TOUCH = 0.05  # Metres by which a segment may end short of another and still touch it.
_PARALLEL = 1e-4  # The sine of an angle below which two segments run along each other.


class Crossings(NamedTuple):
    """The same points, as spots on each of the two segments."""

    one: Spots
    other: Spots

    def only(self, keep: Bools) -> "Crossings":
        return Crossings(self.one.only(keep), self.other.only(keep))


def find_crossings(streets: Streets, among: Bools) -> Crossings:
    from scipy.spatial import KDTree

    samples = streets.samples(among)
    pairs = KDTree(in_space(samples.places)).query_pairs(samples.spacing + 2 * _TOUCH, output_type="ndarray")
    one, other = samples.segment[pairs].T
    ends = streets.ends
    is_apart = (ends[one, :, None] != ends[other, None, :]).all(axis=(1, 2))
    one, other = np.divmod(np.unique((one * len(ends) + other)[is_apart]), len(ends))
    # Any affine map keeps the shares at which two segments cross, so degrees will do.
    origin = streets.places[ends[one, 0]]
    step = offset(origin, streets.places[ends[one, 1]])
    start = offset(origin, streets.places[ends[other, 0]])
    other_step = offset(origin, streets.places[ends[other, 1]]) - start
    area = _cross(step, other_step)
    meets = np.abs(area) > _PARALLEL * np.hypot(*step.T) * np.hypot(*other_step.T)
    area[~meets] = 1.0
    lengths = streets.lengths
    spots = []
    for segment, share in ((one, _cross(start, other_step) / area), (other, _cross(start, step) / area)):
        meets &= (np.abs(share - 0.5) - 0.5) * lengths[segment] <= _TOUCH
        spots.append(Spots(segment, np.clip(share, 0, 1), np.zeros(len(segment))))
    return Crossings(*spots).only(meets)


def _cross(one: Floats, other: Floats) -> Floats:
    return one[:, 0] * other[:, 1] - one[:, 1] * other[:, 0]


def near_dead_ends(streets: Streets, crossings: Crossings, tolerance: float) -> Bools:
    """The crossings at which a street ends, or which it overshoots by less than the tolerance."""
    is_loose = (np.bincount(streets.ends.ravel()) == 1)[streets.ends]
    lengths = streets.lengths
    is_near = np.zeros(len(crossings.one.segment), np.bool_)
    for segment, share, _ in crossings:
        to_ends = np.column_stack((share, 1 - share)) * lengths[segment, None]
        is_near |= (is_loose[segment] & (to_ends < tolerance)).any(axis=1)
    return is_near


def join(streets: Streets, crossings: Crossings) -> int:
    """Make a junction of each crossing. Return the number of junctions."""
    vertices = streets.split(Spots(*(np.append(*parts) for parts in zip(*crossings))))
    pairs = vertices.reshape(2, -1).T
    return len(np.unique(streets.merge(pairs)[pairs[pairs[:, 0] != pairs[:, 1]]]))
