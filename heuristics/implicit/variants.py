"""The searches for prize, budget and facility trees on many points. They differ mostly in their first trees."""

import math

import numpy as np

from heuristics.facility.shortlists import Shortlists
from heuristics.implicit.construction import spread_order
from heuristics.implicit.search import ImplicitSearch
from heuristics.levels.graph import ABSENT
from heuristics.levels.tree import LevelTree
from heuristics.search import Slices
from heuristics.trees.service import ServiceCosts
from instances.arrays import Bools, indices, mask
from instances.graphs.algorithms.trees import breadth_first, paying_part, tree_edges
from instances.graphs.implicit.shortlist import is_huge
from instances.incumbent import Incumbent
from instances.methods import Method
from instances.rules import Budget, Diameter, HopLimit, Leaves, LengthLimit
from instances.solution import Design
from instances.tasks.hint import Hint
from instances.tasks.variants import BudgetTask, FacilityTask, PrizeTask
from instances.terms import Assignments, Openings, Prizes, Revenues

_PRUNINGS = 3
_GROWTH = 4  # Of the number of facilities, from one first tree to the next.
_CLOSE = (
    1.1  # The search for a first tree's size ends once it is known, or the cost has passed its least, by this factor.
)


class ImplicitPrizeSearch(ImplicitSearch):
    task: PrizeTask

    def construct(self) -> None:
        """Prune a tree on all prizes. The part that pays gets a tree of its own, which is then pruned again."""
        task = self.task
        wanted = task.targets | mask(task.graph.size, task.root)
        for _ in range(1 if is_huge(task.graph.size) else _PRUNINGS):
            tree = self.first_tree(wanted)
            design = self.design(int(np.argmin(tree.level)), tree)
            self.incumbent.submit(design, "construction")
            wanted = wanted & mask(task.graph.size, design.nodes)
            if self.incumbent.deadline.expired or not wanted[task.roots].any():
                return

    def design(self, root: int, tree: LevelTree) -> Design:
        parent = self.parents(root, tree, self.task.targets)
        hung = breadth_first(tree_edges(parent), root, len(parent))
        kept = paying_part(hung, self.graph.prize, self.links(parent), rooted=not self.task.lies_anywhere)
        top = int(hung.order[kept[hung.order]][0])
        return self.task.design(top, tree_edges(np.where(kept & kept[parent], parent, -1)))

    def value(self, tree: LevelTree) -> float:
        return float(tree.counters.cost + self.task.prize[tree.level == ABSENT].sum())


class ImplicitBudgetSearch(ImplicitSearch):
    task: BudgetTask
    has_long_runs = True

    def __init__(self, task: BudgetTask, incumbent: Incumbent, random: np.random.Generator) -> None:
        super().__init__(task, incumbent, random)
        self.graph = self.graph._replace(budget=task.budget)

    def construct(self) -> None:
        """Rank the nodes by revenue over distance, and find by bisection how many a first tree can afford."""
        task = self.task
        away = np.minimum(task.graph.costs_from(task.root), self.complete.farthest_from(task.root))
        ranked = np.argsort(-task.prize * self.near / (away + away.mean() / 10 + 1e-300), kind="stable")
        self.incumbent.submit(task.design(task.root, np.zeros((0, 2), np.int64)), "construction")
        fits = 0
        too_many = int(task.targets.sum()) + 1
        while too_many > _CLOSE * fits + 1 and not self.incumbent.deadline.expired:
            count = min(math.ceil(math.sqrt((fits + 1) * too_many)), too_many - 1)
            tree = self.first_tree(task.terminals | mask(task.graph.size, ranked[:count]))
            if tree.counters.cost > task.budget:
                too_many = count
            else:
                fits = count
                self.submit(tree, "construction")

    def design(self, root: int, tree: LevelTree) -> Design:
        """Short cuts cost money, for which the poorest leaves are given up."""
        task = self.task
        parent = self.parents(root, tree, task.targets).copy()
        link = self.links(parent)
        while task.implicit_limit is not None and (excess := link.sum() - task.budget) > 0:
            leaves = np.flatnonzero((link > 0) & ~mask(len(parent), parent[parent >= 0]))
            if not len(leaves):
                break
            leaves = leaves[np.argsort(task.prize[leaves] / link[leaves])]
            poorest = leaves[: 1 + min(np.searchsorted(np.cumsum(link[leaves]), excess), len(leaves) // 10)]
            parent[poorest] = -1
            link[poorest] = 0.0
        return task.design(root, tree_edges(parent))

    def value(self, tree: LevelTree) -> float:
        return -float(tree.counters.revenue + self.task.prize[self.task.root])


class ImplicitFacilitySearch(ImplicitSearch):
    task: FacilityTask
    has_long_runs = True

    def __init__(self, task: FacilityTask, incumbent: Incumbent, random: np.random.Generator) -> None:
        super().__init__(task, incumbent, random)
        dearest_edge = 2 * self.complete.farthest_from(0)  # By the triangle inequality.
        service = ServiceCosts.of(task, dearest_edge)
        self.sites = task.targets & self.near
        opening = np.where(self.near, service.opening, len(task.customers) * service.penalty)
        self.graph = self.graph._replace(service=service._replace(opening=opening))
        self.shortlists = Shortlists(task, np.flatnonzero(self.sites), incumbent, random) if task.abridged else None

    def run(self, effort: float) -> Slices:
        shortlists = self.shortlists
        design = self.incumbent.design
        if shortlists is not None and not self._runs:
            opened = yield from shortlists.first_facilities()
            if opened is not None:
                self._use(shortlists.around(opened))
                self._open(mask(self.task.graph.size, opened))
        elif shortlists is not None and design is not None and shortlists.are_needed(design.opened):
            self._use(shortlists.around(design.opened))
        yield from super().run(effort)

    def _use(self, task: FacilityTask) -> None:
        self.task = task
        self.sites = task.targets & self.near
        self.graph = self.graph._replace(service=self.graph.service._replace(offers=task.offers, clients=task.clients))

    def construct(self) -> None:
        """Open ever more facilities, spread evenly, until that has stopped paying."""
        size = self.task.graph.size
        if self.task.diameter == 1:  # The tree has no room for a facility near each customer.
            most_offers = np.argmax(np.diff(self.task.clients.start))
            self._open(indices(size) == most_offers)
            return
        order = spread_order(self.graph.balls, self.sites, self.random)
        # On very many nodes there is time for one tree, and each customer has too few offers to miss any.
        count = len(order) if is_huge(size) else 1
        least = math.inf
        while True:
            cost = self._open(mask(size, order[:count]))
            if count >= len(order) or cost > _CLOSE * least or self.incumbent.deadline.expired:
                return
            count *= _GROWTH
            least = min(least, cost)

    def guided(self, hint: Hint) -> None:
        if hint.opened is not None and hint.opened.max(initial=0) > 0.5:
            self._open(hint.opened > 0.5)

    def _open(self, wished: Bools) -> float:
        """Submit a tree on these facilities and the best one of each customer that they leave out. Return its cost."""
        task = self.task
        opened = (wished & self.near) | task.terminals
        left_out = task.service.best_columns(np.flatnonzero(opened)) < 0
        opened[task.service.best_columns(np.flatnonzero(self.sites))[left_out]] = True
        tree = self.first_tree(opened)
        self.submit(tree, "construction")
        return self.value(tree)

    def design(self, root: int, tree: LevelTree) -> Design:
        opened = (tree.level < ABSENT) & self.sites
        return self.task.served_design(root, tree_edges(self.parents(root, tree, opened)), np.flatnonzero(opened))


IMPLICIT_PRIZE_SEARCH = Method(
    "implicit annealing over levels", ImplicitPrizeSearch, keeps=[HopLimit, LengthLimit, Leaves], terms=[Prizes]
)
IMPLICIT_BUDGET_SEARCH = Method(
    "implicit annealing over levels",
    ImplicitBudgetSearch,
    keeps=[HopLimit, Budget, LengthLimit, Leaves],
    terms=[Revenues],
)
IMPLICIT_FACILITY_SEARCH = Method(
    "implicit annealing over levels",
    ImplicitFacilitySearch,
    keeps=[HopLimit, Diameter, LengthLimit, Leaves],
    terms=[Assignments, Openings],
)
