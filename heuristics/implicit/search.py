"""The search for trees on many points: anneal the levels of all nodes now and then, and region by region in between."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from heuristics.implicit.construction import first_levels, redrawn_levels
from heuristics.implicit.straightening import straightened
from heuristics.levels.graph import ABSENT, LevelGraph
from heuristics.levels.moves import anneal_levels
from heuristics.levels.tree import LevelTree
from heuristics.rng import new_rng
from heuristics.search import Search, Slices, Stage, cooling_schedule
from instances import rates
from instances.arrays import Bools, Floats, Ints, indices, mask
from instances.graphs.algorithms.trees import breadth_first, tree_edges, with_ancestors
from instances.graphs.complete import CompleteGraph
from instances.graphs.implicit.oracle import DistanceOracle
from instances.graphs.implicit.shortlist import is_huge
from instances.incumbent import Incumbent
from instances.methods import Method
from instances.rules import Diameter, HopLimit, Leaves, LengthLimit
from instances.solution import Design
from instances.tasks.hint import Hint
from instances.tasks.tree import TreeTask


class ImplicitTuning(NamedTuple):
    """Temperatures are shares of the typical link."""

    neighbours: int = 12  # In each node's list, and more where a cluster takes up some of them.
    hot: float = 4.5  # It is divided by the number of levels, because a deep tree takes long to recover.
    hottest: float = 0.45
    coolest: float = 0.1
    cold: float = 0.02
    moves_per_node: int = 300  # At an effort of 1.
    first_moves: int = 20  # For each node, in a first quick run.
    descent_moves: int = 30  # For each node, at the end of each run.
    first_run: int = 800_000  # Moves, at most: about a second. Later runs over all nodes may be longer.
    decisive: int = 3  # The number of first annealing runs, which bring nearly all of the gain.
    long_share: float = 0.3  # Of the time limit, for the third of those.
    # With more nodes times levels, that share falls to as little as half, or the dual ascent would not end in time.
    long_copies: int = 130_000
    usual_limit: float = 30.0  # Seconds. It stands in for a longer limit, and for none.
    long_groups: int = 2000  # With fewer, the usual runs soon become long enough.
    later_share: float = 0.25  # Of all work after a long run. The gains of dual ascent show too late to go by.
    region: int = 500  # Nodes, typically. Each region is annealed by itself, so that each gain is kept.
    patch: int = 8000  # Nodes. A run over many more goes patch by patch.
    slice_moves: int = 100_000
    centre_sample: int = 300  # Nodes, of which the most central becomes the centre of the first tree.
    # A first tree is built for each of these heights of its spanning pieces, as shares of the hop limit.
    piece_heights: tuple[float, ...] = (0.25, 0, 0.5, 0.75)


TUNING = ImplicitTuning()
_SUBMIT_EVERY = 1e-5  # Estimated seconds for each node.


class ImplicitSearch(Search):
    def __init__(self, task: TreeTask, incumbent: Incumbent, random: np.random.Generator) -> None:
        assert isinstance(task.graph, CompleteGraph)
        self.task = task
        self.incumbent = incumbent
        self.random = random
        self.rng = new_rng(random)
        self.complete = task.graph
        self.costs = task.graph.costs
        self.usable = np.flatnonzero(task.group >= 0)
        neighbours = min(TUNING.neighbours * len(self.usable) // len(task.required), 3 * TUNING.neighbours)
        if is_huge(task.graph.size):
            neighbours = TUNING.neighbours // 2
        self.graph = LevelGraph.complete(task, self.costs, neighbours)
        self.near = task.near()
        self.graph = self.graph._replace(prize=np.where(self.near, self.graph.prize, 0.0))
        self.temperature = float(np.clip(TUNING.hot / task.levels, TUNING.coolest, TUNING.hottest))
        self._is_long = len(task.required) > TUNING.long_groups and self.has_long_runs
        if self._is_long:
            self.fixed_share = TUNING.later_share
        self._runs = 0
        self._annealed = 0
        self._longest = 0.0  # The moves for each node in the longest run so far.
        self._move_work = 1e-6  # Estimated seconds, lately.

    # The budget and facility searches override these.

    def design(self, root: int, tree: LevelTree) -> Design:
        return self.task.design(root, tree_edges(self.parents(root, tree, self.task.targets)))

    def value(self, tree: LevelTree) -> float:
        """As the incumbent counts it."""
        return float(tree.counters.cost)

    def guided(self, hint: Hint) -> None:
        """Hints come from models that are too slow here to be worth following."""

    @property
    def has_long_runs(self) -> bool:
        """Without a limit there are no hubs to move, and the proof makes better use of the time."""
        return self.task.can_bind

    def construct(self) -> None:
        self.submit(self.first_tree(self.task.terminals), "construction")

    @property
    def promising_much(self) -> bool:
        return self._annealed < TUNING.decisive

    def parents(self, root: int, tree: LevelTree, wanted: Bools) -> Ints:
        """The annealing ignores a length limit, so the paths to the wanted nodes are made to keep it here."""
        limit = self.task.implicit_limit
        if limit is None:
            return tree.parent
        hung = breadth_first(tree_edges(tree.parent), root, len(wanted))
        kept = with_ancestors(hung, wanted & limit.near)
        hung = breadth_first(tree_edges(np.where(kept, hung.parent, -1)), root, len(wanted))
        most = limit.limit.uncounted(limit.limit.most)
        parent, changes = straightened(self.graph, DistanceOracle.of(limit.lengths.costs), most, hung)
        self.incumbent.meter.work += changes * rates.SHORT_CUT(len(hung.order))
        return parent

    def links(self, parent: Ints) -> Floats:
        """By node: the cost of the edge to its parent, or 0."""
        below = np.flatnonzero(parent >= 0)
        return np.bincount(below, self.task.graph.cost(below, parent[below]), len(parent)).astype(float)

    def first_tree(self, wanted: Bools) -> LevelTree:
        """A tree on the first node of each wanted group."""
        task = self.task
        graph = self.graph
        size = task.graph.size
        present = mask(size, graph.members.other[graph.members.start[:-1]]) & wanted & self.near
        centre = task.roots[present[task.roots]][:1] if task.diameter is None else self._central_nodes(present)
        spanning = task.spanning_edges(present & graph.relays)
        hung = breadth_first(spanning, centre[0], size)
        shares = TUNING.piece_heights[: 1 if is_huge(size) else None]
        heights = sorted({int(share * (graph.deepest - graph.shallowest)) for share in shares})
        trees = (self._tree_at(first_levels(graph, hung, centre, height, self.random), present) for height in heights)
        return min(trees, key=lambda tree: tree.counters.cost)

    def _central_nodes(self, present: Bools) -> Ints:
        sample = self.random.permutation(np.flatnonzero(present))[: TUNING.centre_sample]
        distances = np.nan_to_num(self.task.graph.cost(sample[:, None], sample), posinf=0.0)
        return sample[np.argsort(distances.mean(axis=1))[: 1 + self.task.has_central_edge]]

    def _tree_at(self, level: Ints, present: Bools) -> LevelTree:
        """A node that may use no edge to a higher level goes to the deepest, where it has the most to choose from."""
        graph = self.graph
        tree = LevelTree.at(graph, np.where(present & ~graph.relays, graph.deepest, level))
        while (stranded := (tree.link == np.inf) & (tree.level < graph.deepest)).any():
            tree = LevelTree.at(graph, np.where(stranded, graph.deepest, tree.level))
        return tree

    def run(self, effort: float) -> Slices:
        self._runs += 1
        groups = len(self.task.required)
        moves = TUNING.moves_per_node * effort
        if self._runs == 1:
            yield from self._anneal(indices(groups), TUNING.first_moves, self.temperature / 3)
            yield from self._anneal(indices(groups), min(2 * moves, TUNING.first_run / groups), self.temperature)
            yield from self._anneal_at_length()
        elif self._runs.bit_count() == 1 and groups < 40 * TUNING.region:
            # Runs over all nodes come ever more rarely, and each is longer than the last.
            longer = min(2 * moves * math.sqrt(self._runs), TUNING.first_run * self._runs**2 / groups)
            if longer > self._longest:
                yield from self._anneal(indices(groups), longer, self.temperature)
        for _ in range(min(1 + groups // TUNING.region, 20)):
            yield from self._anneal(self._region(), moves, self.temperature * self.random.uniform(0.3, 1))

    def _anneal_at_length(self) -> Slices:
        """Only a long run over all nodes moves the hubs well. It is sized for the time limit, but not by the clock."""
        groups = len(self.task.required)
        share = TUNING.long_share * float(np.clip(TUNING.long_copies / (groups * self.task.levels), 0.5, 1.0))
        seconds = share * self.incumbent.deadline.planned(TUNING.usual_limit)
        moves = seconds / self._move_work / groups
        if self._is_long and moves > TUNING.first_run / groups:
            self._longest = moves
            yield from self._anneal(indices(groups), moves, self.temperature)
        self._annealed = TUNING.decisive

    def _region(self) -> Ints:
        """The groups nearest to a random node of the tree."""
        task = self.task
        design = self.incumbent.design
        groups = TUNING.region * 2 ** self.random.uniform(-1.5, 1)
        middle = self.random.choice(self.usable if design is None else design.nodes, 1)[0]
        nearest = self.usable[np.argsort(task.graph.costs_from(middle, self.usable))]
        nodes = math.ceil(groups * len(self.usable) / len(task.required))
        return np.unique(task.group[nearest[:nodes]])

    def _resumed(self, design: Design) -> LevelTree:
        """The design with other levels, which open other moves."""
        task = self.task
        level = task.hang(design).level
        hung = breadth_first(design.edges, task.centre(design)[0], len(level))
        level = np.where(level < 0, ABSENT, level)
        self.incumbent.meter.work += rates.NEW_LEVELS(len(level))
        redrawn = redrawn_levels(hung, level, task.levels, self.graph.shallowest, self.random.random())
        return self._tree_at(redrawn, level < ABSENT)

    def _anneal(self, groups: Ints, moves_per_node: float, temperature: float) -> Slices:
        if self.incumbent.finished or self.incumbent.design is None:
            return
        graph = self.graph
        tree = self._resumed(self.incumbent.design)
        counters = tree.counters
        links = tree.link[tree.chosen[groups]]
        typical = float(links[links > 0].mean()) if links.any() else float(graph.horizon.mean()) or 1.0
        revenue = counters.revenue or graph.prize[graph.prize < np.inf].sum() or 1.0
        counters.rate = 1.0 if graph.budget == np.inf else 2 * (counters.cost or typical) / revenue
        cold = min(TUNING.cold, temperature)
        unsubmitted = 0.0  # The work since the last submission, which takes a pass over the whole tree.
        for patch in self._patches(groups):
            moves = moves_per_node * len(patch)
            cooling = cooling_schedule(self.incumbent, temperature, cold, moves, TUNING.slice_moves)
            descent = Stage(0.0, 0.0, min(TUNING.descent_moves * len(patch), TUNING.slice_moves))
            for stage in itertools.chain(cooling, [descent]):
                made = anneal_levels(graph, tree, patch, typical, self.rng, *stage)
                work = rates.LEVEL_MOVES(made, counters.visited)
                self.incumbent.meter.work += work
                unsubmitted += work
                self._move_work += 0.1 * (work / stage.moves - self._move_work)
                yield
            if self.incumbent.finished:
                break
            if unsubmitted > _SUBMIT_EVERY * len(tree.level):
                self.submit(tree, "annealing")
                unsubmitted = 0.0
        self.submit(tree, "annealing")
        self._annealed += 1

    def _patches(self, groups: Ints) -> list[Ints]:
        """Neighbouring groups, few enough for the cache, and for a gain to be kept before time runs out."""
        if len(groups) <= 2 * TUNING.patch:
            return [groups]
        members = self.graph.members
        place = np.argsort(self.graph.balls.order)[members.other[members.start[groups]]]
        return np.array_split(groups[np.argsort(place)], len(groups) // TUNING.patch)

    def submit(self, tree: LevelTree, source: str) -> None:
        if self.value(tree) < self.incumbent.value:
            self.incumbent.submit(self.design(int(np.argmin(tree.level)), tree), source)


IMPLICIT_SEARCH = Method(
    "implicit annealing over levels", ImplicitSearch, keeps=[HopLimit, Diameter, LengthLimit, Leaves]
)
