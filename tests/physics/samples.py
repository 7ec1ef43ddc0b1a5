"""Seeded trees under a simultaneity and a medium, priced by trying every set of sizes with formulas of their own."""

import dataclasses
import itertools
import math
import random
from dataclasses import dataclass, field

import hybrid
from tests.loads.samples import Sample, sample, thinned, with_choices

CABLES = [
    hybrid.Cable("4x50", current=142, resistance=0.642, reactance=0.083, price=9),
    hybrid.Cable("4x120", current=242, resistance=0.225, reactance=0.08, price=17),
    hybrid.Cable("4x240", current=364, resistance=0.125, reactance=0.08, price=32),
]
PIPES = [
    hybrid.Cable("DN25", diameter=28.5, price=23),
    hybrid.Cable("DN40", diameter=43.1, price=28),
    hybrid.Cable("DN65", diameter=70.3, roughness=0.05, price=39),
]


def gradient(medium, cable, load):
    """For a metre."""
    if isinstance(medium, hybrid.Electric):
        tangent = math.sqrt(1 - medium.power_factor**2) / medium.power_factor
        ohms = (cable.resistance + cable.reactance * tangent) / 1000
        return 1000 * load * ohms / (medium.voltage**2 * (1 - (medium.max_drop or 0)))
    bore = cable.diameter / 1000
    speed = velocity(medium, cable, load)
    reynolds = speed * bore * medium.density / medium.viscosity
    if reynolds == 0:
        return 0
    swamee_jain = 0.25 / math.log10(cable.roughness / cable.diameter / 3.7 + 5.74 / reynolds**0.9) ** 2
    friction = 64 / reynolds if reynolds < 2300 else swamee_jain
    return 2 * friction / bore * medium.density / 2 * speed**2 / 1e5


def velocity(medium, cable, load):
    kilograms = 1000 * load / medium.heat_capacity / (medium.supply - medium.back)
    return kilograms / medium.density / (math.pi * (cable.diameter / 2000) ** 2)


def carries(medium, cable, load):
    if isinstance(medium, hybrid.Electric):
        return (
            1000 * load <= 3**0.5 * medium.voltage * (1 - (medium.max_drop or 0)) * cable.current * medium.power_factor
        )
    is_slow = velocity(medium, cable, load) <= (medium.max_velocity or math.inf)
    return is_slow and gradient(medium, cable, load) * 1e5 / 2 <= (medium.max_gradient or math.inf)


@dataclass
class PhysicalSample(Sample):
    """With a medium, `table` takes the place of `cables`, and `existing` names one of its cables for each edge."""

    simultaneity: object = None
    homes: dict = field(default_factory=dict)
    medium: object = None
    table: list = field(default_factory=list)
    max_parallel: int = 1

    def problem(self, in_place_of_graph=None):
        more = {"simultaneity": self.simultaneity, "homes": self.homes or None}
        if self.medium:
            more |= {"medium": self.medium, "cables": self.table, "max_parallel": self.max_parallel}
        return super().problem(in_place_of_graph, **more)

    def load_of(self, nodes):
        parts = [
            float(self.demand.get(node, 0)) / self.homes.get(node, 1)
            for node in nodes
            for _ in range(self.homes.get(node, 1))
        ]
        if self.simultaneity is None:
            return super().load_of(nodes)
        floor, exponent = dataclasses.astuple(self.simultaneity)
        norm = max(parts) if exponent == 1 else sum(part ** (1 / (1 - exponent)) for part in parts) ** (1 - exponent)
        return (floor * sum(parts) + (1 - floor) * norm) * (1 - 1e-14)  # A load may fill a capacity exactly.

    def sizes(self, edge, load):
        """The cost and the drop of each way to build a link."""
        weight, length = self.edges[edge][0], self.length(edge)
        ways = []
        if edge in self.existing:
            ways.append((0, next(cable for cable in self.table if cable.name == self.existing[edge]), 1))
        if edge not in self.existing or self.reinforce:
            digging = weight if self.has_lengths else weight * self.trench
            ways += [
                (digging + length * count * cable.price, cable, count)
                for cable, count in itertools.product(self.table, range(1, self.max_parallel + 1))
            ]
        return [
            (cost, length * gradient(self.medium, cable, load / count))
            for cost, cable, count in ways
            if carries(self.medium, cable, load / count) and load <= self.limit("capacity", 0)
        ]

    def cost_of_links(self, parent, load):
        if self.medium is None:
            return super().cost_of_links(parent, load)

        def least(node, left):
            """Of all below a node, by trying every size of each link in turn."""
            total = 0
            for child in (child for child in parent if parent[child] == node):
                ways = self.sizes(tuple(sorted((node, child))), float(load[child]))
                total += min(
                    (cost + least(child, left - drop) for cost, drop in ways if drop <= left), default=math.inf
                )
            return total

        total = sum(least(root, self.medium.max_drop or math.inf) for root in load if root not in parent)
        return None if total == math.inf else total


def physical(seed, size, *, chords=None, mid_size=False):
    """Any mix of rules, with a simultaneity, a medium, or both."""
    rng = random.Random(f"physics {seed}")
    made = sample(seed, size, mid_size)
    made = made if chords is None else thinned(made, seed, chords)
    has_medium = rng.random() < 0.7
    if has_medium:
        unit = min((demand for demand in made.demand.values() if demand), default=1)
        made.demand = {node: 20 * min(round(demand / unit), 4) for node, demand in made.demand.items()}
        made.edges = {
            edge: (rng.choice([0, 40, 40, 90, rng.uniform(5, 150)]), rng.randint(0, 150)) for edge in made.edges
        }
        made.capacity = made.capacity and 140
        made.root_capacity = made.root_capacity and 60 * size / len(made.roots)
        made.length_limit = made.length_limit and 250
        made.cables, made.parallel, made.trench = [(None, 15, 0)], False, 0 if made.has_lengths else rng.choice([0, 20])
    made = PhysicalSample(**vars(with_choices(made, seed, mid_size) if seed % 2 else made))
    made.budget = made.budget and made.budget * (1 + 1e-7)  # These sums are not exact.
    if has_medium:
        if rng.random() < 0.5:
            made.medium = hybrid.Electric(400, power_factor=0.9, max_drop=rng.choice([None, 0.01, 0.02, 0.02, 0.04]))
        else:
            limits = {"max_gradient": rng.choice([None, 400]), "max_velocity": rng.choice([None, None, 0.8])}
            made.medium = hybrid.HotWater(80, 50, max_drop=rng.choice([None, 0.03, 0.1, 0.1, 0.4]), **limits)
        made.table = rng.sample(CABLES if isinstance(made.medium, hybrid.Electric) else PIPES, rng.randint(2, 3))
        made.max_parallel = rng.choice([1, 1, 2])
        made.existing = {edge: rng.choice(made.table).name for edge in made.existing}
    if not has_medium or rng.random() < 0.5:
        made.simultaneity = hybrid.Simultaneity(*rng.choice([(0.07, 0.75), (0.62, 1), (0.2, 0.5), (0, 0.9), (0.5, 0)]))
        made.homes = {node: rng.randint(1, 4) for node in made.demand if rng.random() < 0.2}
    return made
