"""Where the lines of a map meet: at shared vertices, named ends, small gaps and, on request, crossings."""

import numpy as np

from instances.about import About, some
from instances.arrays import Bools
from instances.files.options import ReadOptions
from instances.formats.maps.crossings import Crossings, find_crossings, join, near_dead_ends
from instances.formats.maps.properties import Lines
from instances.formats.maps.streets import Streets
from instances.validation import amount

SNAP = 1.0  # Metres by which a dead end may miss a street.
_NAMED_GAP = 25.0  # Metres by which two lines may miss each other, if they name the same end.


def joined_streets(lines: Lines, options: ReadOptions, about: About) -> Streets:
    snap = SNAP if options.snap is None else amount(options.snap, "--snap", most=1000)
    streets = Streets.of(lines.features)
    _join_named(streets, lines, about)
    crossings = find_crossings(streets, (lines.level[streets.line] == 0) & ~streets.is_gap)
    # A wide tolerance is meant for gaps, and would make a junction of every crossing near a dead end.
    is_end = near_dead_ends(streets, crossings, min(snap, SNAP))
    if options.join_crossings:
        about.remarks.append(f"crossings made junctions: {join(streets, crossings):,}")
        ends = 0
    else:
        _report(streets, crossings.only(~is_end), ~lines.forbidden, about)
        ends = join(streets, crossings.only(is_end))
    ends += streets.close_gaps(snap, lines.level, lines.existing, from_forks=bool(options.join_crossings))
    if ends:
        about.remarks.append(f"dead ends joined to a street within {snap:g} m: {ends:,}; choose with --snap")
    return streets


def _join_named(streets: Streets, lines: Lines, about: About) -> None:
    if not lines.end_names:
        return
    count, apart = streets.join_named(lines.end_names, _NAMED_GAP, lines.existing)
    if count:
        about.remarks.append(f"gaps closed between lines that name the same end: {count:,}")
    if apart:
        about.warn(f"the lines that name the end {some(apart)} lie over {_NAMED_GAP:g} m apart, and are not joined")


def _report(streets: Streets, crossings: Crossings, usable: Bools, about: About) -> None:
    matters = usable[streets.line[crossings.one.segment]] & usable[streets.line[crossings.other.segment]]
    places = np.unique(streets.places_of(crossings.one.only(matters)).round(6), axis=0)
    if len(places):
        east, north = places[0]
        about.warn(
            f"streets cross without a junction at {len(places):,} places, such as {north:.6f},{east:.6f}; "
            "if they meet there, give --join-crossings"
        )
