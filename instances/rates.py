"""What each kind of step costs, in estimated seconds on one core. Every method accounts for its work by these rates.

They decide how the search and the proof share the time, and no result's truth depends on them. Unlike a clock they are
the same in every run, which is why a seed repeats.
"""


class Rate:
    """So much for a call, and so much for each of some counts. A rate's name or comment says what those count."""

    def __init__(self, call: float, *each: float) -> None:
        self.call = call
        self.each = each

    def __call__(self, *counts: float) -> float:
        return self.call + sum(seconds * count for seconds, count in zip(self.each, counts, strict=True))


def uncached(size: int, cached: int = 10_000) -> float:
    """A factor for work that jumps about in data of this size, of which the processor's cache holds `cached`."""
    return min(1 + size / cached, 2.7)


# Searches for trees.
PRIM = Rate(1e-3, 2e-8, 1e-6)  # Arcs, nodes.
REPAIR_STEPS = Rate(0, 3e-8, 2e-8)  # Arcs tried, nodes visited.
REPAIR_MOVES = Rate(0, 2e-6)
TREE_KNAPSACK = Rate(2e-4, 1e-9)  # Cells.
KEY_PATH_PASS = Rate(2e-4, 2e-7)  # Nodes and edges.
DISTANCE_ROW = Rate(2e-5, 1e-8, 1e-7)  # Edges, nodes.
JUNCTION_MOVES = Rate(0, 3e-9)  # Pairs of terminals.
PRIZE_PASS = Rate(3e-4, 2e-7)  # Nodes and edges.
NODE_SET_STEPS = Rate(0, 2e-9)
REROUTING = Rate(0, 1.2e-8, 3e-7)  # Steps, nodes.
LEVEL_SLICE = Rate(5e-4, 0.03)  # The share of a full slice.
LEVEL_MOVES = Rate(0, 3e-7, 2e-8)  # Moves, nodes visited.
NEW_LEVELS = Rate(1e-3, 1.5e-6)  # Nodes.
SHORT_CUT = Rate(2e-5, 4e-9)  # Nodes.

# Searches for facilities and loads.
FACILITY_SLICE = Rate(0, 0.015)  # The share of a full slice.
CHAINS = Rate(0, 5e-9, 4e-7)  # Steps, moves.
FACILITY_REGION = Rate(3e-4, 2e-7)  # Nodes.
FACILITY_SUBMISSION = Rate(5e-4, 5e-7)  # Nodes and customers.
CENTRING = Rate(2e-3, 1.4e-6)  # Customers.
PLANTING = Rate(0, 2.5e-8, 3e-7)  # Links changed, nodes.
LOAD_MOVES = Rate(0, 1e-7, 2.5e-8, 2.5e-9)  # Moves, links changed, links read on cycles.
SECTOR = Rate(2e-4, 5e-8)  # Edges.
SAVINGS = Rate(2e-5, 3e-8, 5e-7)  # Nodes visited, wishes.
FRONTS = Rate(5e-4, 3e-7, 4e-8)  # Nodes, ways.
DROP_WEIGHTS = Rate(2e-3, 6e-6)  # Nodes.
SIZED_SUBMISSION = Rate(3e-3, 1.2e-5)  # Nodes.
FOREST_SUBMISSION = Rate(5e-4, 1e-6)  # Nodes.
STARS = Rate(2e-3, 1.2e-6, 5e-7)  # Pairs of links times their near junctions, junctions.
FEEDER_PRICING = Rate(0, 1e-8, 3e-8)  # Steps, entries of the pool.
PARTITION_BRANCH = Rate(1e-4, 1.5e-9)  # Entries times iterations.

# The search for a protected network.
PROTECTED_RUN = Rate(0, 0.05)  # Effort.
PROTECTED_REGION = Rate(2e-3, 1e-6)  # Edges.
PROTECTED_SUBMISSION = Rate(1e-3, 1e-6)  # Edges.
EAR_STEPS = Rate(5e-5, 1.5e-8)

# Searches for rings.
RING_LOOK = Rate(3e-7, 1.5e-10, 1e-8, 3e-9)  # Nodes, and a node's clients if most are read, or if few are.
TOUR_POOL = Rate(0, 2e-5)  # Nodes.
TOUR_ASCENT_STEP = Rate(0, 6e-8)  # Links.
NEW_TOUR = Rate(0, 5e-6)  # Nodes.
LIN_KERNIGHAN = Rate(0, 2.5e-8, 3e-9)  # Choices, places moved.

# Reductions, and bounds without an LP.
SPECIAL_DISTANCES = Rate(1e-3, 3e-6)  # Edges.
EXTENDED_TESTS = Rate(0, 3e-7)  # Nodes added.
LABEL_STEPS = Rate(0, 2e-9)
SUBSET_AT_A_NODE = Rate(1e-7, 3e-10)  # Splits.
STAR = Rate(2e-4, 1e-7)  # Nodes.
STAR_PAIRS = Rate(0, 3e-9)
TESTED_PAIRS = Rate(0, 1.5e-8)
ASCENT_VISITS = Rate(0, 3e-9)
TESTED_ARCS = Rate(0, 1.5e-7)
TILES = Rate(0, 1e-7)
POTENTIAL_STEP = Rate(5e-5, 2.2e-9, 7e-7)  # Arcs times knots, nodes.
POTENTIAL_PRICING = Rate(0, 3e-8, 2e-9)  # Arcs, arcs times knots.
BLOCK_DISTANCES = Rate(0, 6e-7, 7e-8)  # Pairs of blocks in a matrix, and of points.
VOLUME = Rate(1e-4, 2e-9, 3e-8)  # Offers, customers times rounds.
VOLUME_ON_POINTS = Rate(0, 3e-8, 3e-9)  # Customers and offers, each times rounds.
NEAR_OFFERS = Rate(0, 3e-7)

# First-order LPs, and SCIP.
PDHG = Rate(2e-3, 8e-10)  # Entries times iterations.
LP_ROWS = Rate(0, 1e-8)  # Entries.
SEPARATION = Rate(2e-3, 5e-8)  # Columns and new entries.
RING_ROWS = Rate(0, 5e-8)  # Entries.
RING_SETS = Rate(1e-4, 2e-7)  # Pairs in use.
RING_PRICING = Rate(0, 1e-8, 2e-7)  # Steps, entries.
PATH_ROWS = Rate(3e-3, 2e-7)  # Entries.
PATH_PRICING = Rate(0, 3e-4, 6e-8)  # Sites, and sites times edges.
LOAD_COLUMNS = Rate(0, 1e-6)  # Edges.
LOAD_ROWS = Rate(4e-3, 2e-8)  # Entries.
LOAD_PRICING = Rate(0, 8e-9, 3e-8, 2e-9)  # Classes, arcs, cuts at arcs.
LOAD_CUTS = Rate(2e-3, 1e-5, 5e-8)  # Nodes, roundings at nodes.
CROSSING_CUTS = Rate(2e-3, 3e-5)  # Nodes.
FLOW_MODEL = Rate(0, 3e-6)  # Edges.
FLOW_ROUND = Rate(4e-3, 2.2e-10, 9e-8)  # Flows and pipes, each times iterations.
FLOW_PRICING = Rate(2e-3, 1.5e-8, 1e-7)  # Commodities at arcs, pipes.
ALL_PIPES = Rate(0, 2e-8, 4e-10)  # Arcs, commodities at arcs.
SUBSET_FRONTS = Rate(1e-3, 3e-9)  # Steps.
SIMPLEX = Rate(1e-3, 3e-8)  # Pivots times rows and columns.
EXACT_ARITHMETIC = Rate(5e-4, 5e-7)  # Entries.

# A turn that accounts for no work itself.
PROOF_TURN = Rate(1e-4)
SEARCH_TURN = Rate(2e-4)
