"""The public names. `hybrid` imports this module when one of them is first used."""

from hybrid.batches.problems import solve_many
from hybrid.comparison import compare, export, formulations, lp_bound
from hybrid.output.charts import plot_progress, plot_tradeoff
from hybrid.output.pictures import plot
from hybrid.output.plans.files import write_plan
from hybrid.output.quantities import write_quantities
from hybrid.output.simulators import to_pandapipes, to_pandapower
from hybrid.output.tables import summarize
from hybrid.result import Result, Status
from hybrid.saved import load, save
from hybrid.solver import solve
from hybrid.sweep import tradeoff
from hybrid.warm import warmup
from instances.checker import check
from instances.errors import InputError, InvalidSolution
from instances.formats.reading import read
from instances.generators import ring_star_class_three, ring_star_class_two
from instances.graphs.points import Points
from instances.incumbent import Progress
from instances.problems.budget_tree import BudgetTree
from instances.problems.capacitated_tree import CapacitatedTree
from instances.problems.cluster_tree import ClusterTree
from instances.problems.diameter_tree import DiameterTree
from instances.problems.facility_tree import FacilityTree
from instances.problems.hop_tree import HopTree
from instances.problems.prize_tree import PrizeTree
from instances.problems.protected_network import ProtectedNetwork
from instances.problems.ring_star import RingStar
from instances.problems.steiner_tree import SteinerTree
from instances.rules.cable import Cable
from instances.rules.media import Electric, HotWater
from instances.rules.simultaneity import Simultaneity
from instances.solution import Solution
