"""What lies in each link of a design under a medium, and what could lie there.

The checker reads the loadings and the drops of the cables that a design has. Sizing lists each link's choices for
`instances.path_sizing`, whose answer the checker then judges like any other.
"""

import math
from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple

import numpy as np

from instances.arrays import Bools, Floats, Ints, as_ints, indices, starts
from instances.path_sizing import WHOLE_LINKS, Choices, best_sizes
from instances.rules.cable import Cable
from instances.rules.cables import Cables
from instances.rules.loads import ExistingCapacity
from instances.rules.physics import ROOM, Physics
from instances.rules.submission import Submission
from instances.solution import Laid

KEPT = -1  # In place of a set of cables: the existing link stays.
_CLOSE_SIZES = 6  # On a large tree a link gets so many of its cheapest sizes, and then only some.
_STEP = 1.25  # The factor between the drops of those.


class Bundle(NamedTuple):
    """Cables of one type, which share the load equally."""

    cable: Cable
    number: int

    @property
    def name(self) -> Hashable:
        return self.cable.name if self.number == 1 else f"{self.number} x {self.cable.name}"


class Sizing(NamedTuple):
    choices: Choices
    edge: Ints  # By link: the design's.
    option: Ints  # By size: its set of cables.
    is_whole: bool  # Whether no size has been left out.


class Equipment:
    def __init__(
        self, physics: Physics, cables: Cables, rated: ExistingCapacity, existing: list[Bundle | None]
    ) -> None:
        """`existing` is by rated edge."""
        self.physics = physics
        self.cables = cables
        self.rated = rated
        self.old = list(dict.fromkeys(bundle for bundle in existing if bundle))
        self._old_number = as_ints([*(self.old.index(bundle) if bundle else -1 for bundle in existing), -1])
        self.new = [self._bundle(counts) for counts in cables.options.counts]

    def _bundle(self, counts: Ints) -> Bundle:
        return Bundle(self.cables.table[int(np.argmax(counts))], int(counts.sum()))

    def old_of(self, edges: Ints) -> Ints:
        """By edge: the number of the bundle that lies there already, or -1."""
        return self._old_number[self.rated.position(edges)]

    def gradient(self, bundle: Bundle, loads: Floats) -> Floats:
        return self.physics.gradient(bundle.cable, loads / bundle.number)

    def loads(self, submission: Submission) -> Floats:
        """By edge, in the caller's unit."""
        return self.cables.scale.uncounted(submission.loads(self.cables.scale))

    def bundles(self, submission: Submission) -> Iterator[tuple[Bundle, Bools]]:
        """Each with the edges that hold it. An existing edge whose cable has no name holds none."""
        assert submission.cables is not None
        for number, counts in enumerate(submission.cables.sets):
            if counts.any():
                yield self._bundle(counts), (submission.cables.of_edge == number) & ~submission.kept
        old = self.old_of(submission.design.edges)
        for number, bundle in enumerate(self.old):
            yield bundle, (old == number) & submission.kept

    def drops(self, submission: Submission) -> Floats:
        """By edge, or NaN."""
        loads = self.loads(submission)
        drops = np.full(len(loads), np.nan)
        for bundle, edges in self.bundles(submission):
            drops[edges] = submission.lengths[edges] * self.gradient(bundle, loads[edges])
        return drops

    def fields(self, submission: Submission) -> dict[str, Floats]:
        """By edge: its loading and what else the medium says of it, or NaN."""
        loads = self.loads(submission)
        own_rating = np.append(self.rated.values, np.nan)[self.rated.position(submission.design.edges)]
        fields = {"loading": loads / own_rating}
        for bundle, edges in self.bundles(submission):
            each = loads[edges] / bundle.number
            own = self.physics.medium.link_fields(bundle.cable, self.physics.kilowatts * each)
            own["loading"] = each / (self.physics.rated(bundle.cable).capacity or math.nan)
            for name, values in own.items():
                fields.setdefault(name, np.full(len(loads), np.nan))[edges] = values
        return fields

    def sizing(self, submission: Submission, exists: Bools, replacing: Floats) -> Sizing:
        """`replacing` is by edge: what digging costs if it gets a new cable, or infinity if it may not."""
        order, outwards = submission.tree.outwards()
        loads, row = np.unique(submission.loads(self.cables.scale)[order], return_inverse=True)
        is_whole = len(order) <= WHOLE_LINKS
        option, rate, gradient, start = self.efficient(loads, is_whole)
        counts = np.where(replacing[order] < np.inf, np.diff(start)[row], 0)
        link = np.repeat(indices(len(order)), counts)
        entry = indices(len(link)) + np.repeat(start[row] - np.cumsum(counts) + counts, counts)
        lengths = submission.lengths[order]
        cost = replacing[order][link] + lengths[link] * rate[entry]
        sizes = link, option[entry], cost, lengths[link] * gradient[entry]
        if exists.any():
            sizes = self._with_kept(submission, order, exists, sizes)
        link_into = np.full(len(submission.nodes), -1, np.int64)
        link_into[outwards[:, 1]] = indices(len(order))
        link, option, cost, drop = sizes
        return Sizing(Choices(link_into[outwards[:, 0]], starts(link, len(order)), cost, drop), order, option, is_whole)

    def efficient(self, loads: Floats, is_whole: bool) -> tuple[Ints, Floats, Floats, Ints]:
        """For each load: the sets that carry it and have less gradient than any cheaper one, and where they start.

        A load that none carries gets the largest, and is then refused.
        """
        options = self.cables.options
        ceilings = self.cables.option_ceilings
        own_loads = self.cables.scale.uncounted(loads)
        gradient = np.column_stack([self.gradient(bundle, own_loads) for bundle in self.new])
        gradient[(loads[:, None] > ceilings) & (ceilings < ceilings.max())] = np.inf
        rate = options.price + options.slope * loads[:, None]
        option = as_ints(np.argsort(rate, axis=1, kind="stable"))
        rate, gradient = (np.take_along_axis(table, option, axis=1) for table in (rate, gradient))
        least = np.minimum.accumulate(gradient, axis=1)
        before = np.column_stack((np.full(len(loads), np.inf), least[:, :-1]))
        is_kept = gradient < before
        if not is_whole:
            steps = (np.floor(np.log(np.maximum(table, 1e-300)) / math.log(_STEP)) for table in (gradient, before))
            is_kept &= (np.cumsum(is_kept, axis=1) <= _CLOSE_SIZES) | np.less(*steps) | (gradient == least[:, -1:])
        return option[is_kept], rate[is_kept], gradient[is_kept], starts(np.nonzero(is_kept)[0], len(loads))

    def _with_kept(
        self, submission: Submission, order: Ints, exists: Bools, sizes: tuple[Ints, Ints, Floats, Floats]
    ) -> tuple[Ints, Ints, Floats, Floats]:
        """An existing link may stay if it carries its load, and must if it may not be replaced."""
        link, option, cost, drop = sizes
        edges = submission.design.edges[order]
        loads = submission.loads(self.cables.scale)[order]
        old = self.old_of(edges)
        kept_drop = np.full(len(order), np.inf)
        for number, bundle in enumerate(self.old):
            kept_drop[old == number] = self.gradient(bundle, self.cables.scale.uncounted(loads[old == number]))
        stays = exists[order] & ((loads <= self.rated.ceilings(edges)) | (np.bincount(link, minlength=len(order)) == 0))
        kept_drop[stays] *= submission.lengths[order][stays]
        is_better = drop < np.where(stays, kept_drop, np.inf)[link]
        kept = np.flatnonzero(stays)
        first = kept, np.full(len(kept), KEPT), np.zeros(len(kept)), kept_drop[kept]
        link, option, cost, drop = (np.append(own, rest[is_better]) for own, rest in zip(first, sizes))
        by_link = np.argsort(link, kind="stable")
        return link[by_link], option[by_link], cost[by_link], drop[by_link]

    def best(self, sizing: Sizing) -> tuple[Laid, bool]:
        """The cables that keep the limit, and whether none are cheaper."""
        assert self.physics.medium.max_drop is not None
        sizes, is_best = best_sizes(sizing.choices, self.physics.medium.max_drop * (1 + ROOM / 2))
        used, of_edge = np.unique(sizing.option[sizes][np.argsort(sizing.edge)], return_inverse=True)
        laid = Laid(as_ints(self.cables.options.counts[used]) * (used != KEPT)[:, None], as_ints(of_edge))
        return laid, is_best and (sizing.is_whole or bool((sizes == sizing.choices.start[:-1]).all()))

    def saved(self) -> list[list[Any]]:
        """The existing cables."""
        old = zip(self.rated.ends.tolist(), self._old_number.tolist())
        return [[*ends, self.old[own].cable.saved(), self.old[own].number] for ends, own in old if own >= 0]
