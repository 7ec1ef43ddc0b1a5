"""Problems as JSON. Nodes are listed once by label, and named by position everywhere else."""

from typing import Any

import numpy as np

from instances.about import About
from instances.documents import dump_label, dump_record, dump_terrain, label_at, load_label, with_terrain
from instances.errors import InputError
from instances.files import ledger
from instances.files.options import LOAD_OPTIONS, PHYSICS_OPTIONS, ReadOptions, flag
from instances.files.tables.cables import read_cables
from instances.files.text import Source
from instances.formats.dataset import Dataset
from instances.formats.json_files import interpreting, require_saved
from instances.formats.physics import physics_arguments
from instances.graphs.graph import Nodes
from instances.problems.capacitated_tree import CapacitatedTree
from instances.problems.facility_tree import FacilityTree
from instances.problems.prize_tree import PrizeTree
from instances.problems.problem import PROBLEMS, Document, Problem
from instances.problems.rooted_tree import RootedTree
from instances.problems.tree_problem import TreeProblem
from instances.rules import RULE_TYPES, PathDrop, Physics, Rule
from instances.rules.rule import FLAT_RULES, LAST_FLAT_VERSION
from instances.units import Stated, measure_of
from instances.validation import listed

_MAP_FACTS = ("unit", "length_unit", "credit")
_UNITS = ("unit", "length_unit", "load_unit", "currency")


def problem_document(problem: Problem) -> Document:
    nodes = problem.nodes
    document: Document = {"format_version": problem.format_version, "problem": problem.kind}
    document["nodes"] = [dump_label(label) for label in nodes.labels]
    own = problem.document()
    if nodes.coordinates is not None and "points" not in own:
        document["coordinates"] = nodes.coordinates.tolist()
    if nodes.terrain is not None:
        document["terrain"] = dump_terrain(nodes.terrain)
    if problem.root_index >= 0:
        document["root"] = problem.root_index
    rules = {rule.name: rule.saved() for rule in problem.rule_set}
    document |= rules if problem.format_version <= LAST_FLAT_VERSION else {"rules": rules}
    units = {name: getattr(problem.about, name) for name in _UNITS}
    if units["load_unit"] or units["currency"] or (any(units.values()) and not nodes.geographic):
        document["units"] = units
    return document | own | (_map_document(problem) if nodes.geographic else {})


def _map_document(problem: Problem) -> Document:
    """What a plan needs."""
    about = problem.about
    graph = problem.given if isinstance(problem, TreeProblem) else None
    document: Document = {"map": {name: getattr(about, name) for name in _MAP_FACTS}}
    if problem.nodes.kinds:
        document |= {"kinds": problem.nodes.kinds}
    records = {"node_attributes": problem.nodes.attributes, "edge_attributes": graph and graph.attributes}
    return document | {name: [dump_record(record) for record in kept] for name, kept in records.items() if kept}


def problem_from(source: Source, document: Any, options: ReadOptions) -> Problem:
    """The problem in a saved file. The options may change its root, its limits and its cables."""
    require_saved(source, document)
    with interpreting(source):
        if "status" in document:
            raise InputError("this is a saved result, not a problem")
        if options.problem not in (None, document["problem"]):
            raise InputError(f"the file holds a {document['problem']}, not a {options.problem}")
        if document["problem"] not in PROBLEMS:
            raise InputError(f"unknown problem {document['problem']!r}")
        problem = PROBLEMS[document["problem"]]
        labels = [load_label(label) for label in document["nodes"]]
        points = np.array(document["coordinates"], float).reshape(len(labels), 2) if "coordinates" in document else None
        records = (
            [dict(record) for record, _ in zip(document["node_attributes"], labels, strict=True)]
            if "node_attributes" in document
            else None
        )
        nodes = Nodes(labels, points, records, "map" in document and points is not None, document.get("kinds"))
        if len(nodes.kinds or labels) != len(labels):
            raise InputError("kinds must have an entry for each node")
        if not labels or len(nodes.index) != len(labels):
            raise InputError("the nodes must be distinct, and at least one")
        if "terrain" in document:
            nodes = with_terrain(nodes, document["terrain"])
        rules = _saved_rules(document, nodes)
        about = _with_saved_facts(source.about, document)
        overrides = options.given() | ({"columns": 0} if options.columns and options.cables is None else {})
        if issubclass(problem, CapacitatedTree) and overrides.keys() & PHYSICS_OPTIONS.split():
            physics = physics_arguments(options, rules.get(Physics))
            overrides = {name: value for name, value in overrides.items() if name not in PHYSICS_OPTIONS.split()}
            overrides |= {name: value for name, value in physics.items() if value is not None}
            rules.pop(PathDrop, None)
        if issubclass(problem, CapacitatedTree) and not isinstance(options.cables, list | tuple | None):
            medium: Any = overrides.get("medium", rules.get(Physics))
            overrides["cables"] = read_cables(options.cables, options, about, links=len(nodes) - 1, medium=medium)
        if issubclass(problem, CapacitatedTree) and not isinstance(options.root_sizes, list | tuple | None):
            overrides["root_sizes"] = read_cables(options.root_sizes, options, about, links=0, by_length=False)
        if overrides.keys() & {"cables", "root_sizes"}:
            ledger.close(about)
        result = problem.from_document(document, nodes, _settings(problem, document, nodes, rules, overrides))
        for rule_type, argument in rules.items():
            if rule_type not in problem.rule_types:
                result = result.with_rule(rule_type, argument)
        result.about = about
        return result


def _with_saved_facts(about: About, document: Document) -> About:
    for key, names in (("map", _MAP_FACTS), ("units", _UNITS)):
        for name in names if key in document else ():
            setattr(about, name, str(document[key][name]))
    for quantity, unit in ((ledger.LOAD, about.load_unit), (ledger.MONEY, about.currency)):
        ledger.enter(about, quantity, Stated(measure_of(f"({unit})"), f"the {quantity} of {about.source}"))
    return about


def _saved_rules(document: Document, nodes: Nodes) -> dict[type[Rule], Any]:
    """The argument of each rule in a saved problem."""
    if document["format_version"] <= LAST_FLAT_VERSION:
        saved = {name: value for name, value in document.items() if name in FLAT_RULES}
    else:
        saved = document["rules"]
    if unknown := saved.keys() - RULE_TYPES.keys():
        raise InputError(f"the rule {min(unknown)!r} is unknown; it needs a newer hybrid-netdesign, or its own code")
    return {RULE_TYPES[name]: RULE_TYPES[name].argument(value, nodes) for name, value in saved.items()}


def _settings(
    problem: type[Problem], document: Document, nodes: Nodes, rules: dict[type[Rule], Any], overrides: dict[str, Any]
) -> dict[str, Any]:
    """The constructor's arguments for the root and the rules, with the overrides applied."""
    settings = {rule_type.name: rules[rule_type] for rule_type in problem.rule_types if rule_type in rules}
    if "root" in document and "roots" not in settings:
        settings["root"] = label_at(nodes, document["root"])
    allowed = _changeable(problem, set(settings))
    if overrides.keys() & {"root", "roots"}:
        settings.pop("root", None)
        settings.pop("roots", None)
    dataset = Dataset(nodes)
    for name, value in overrides.items():
        if name not in allowed:
            raise InputError(f"{flag(name)} does not apply to this saved {document['problem']}")
        if name in ("existing", "forbidden"):
            value = [*settings.get(name, ()), *dataset.edges_like(value, name)]
        elif name in ("roots", "leaves"):
            value = [dataset.label_like(node, name) for node in listed(value, name)]
        elif name == "root":
            value = dataset.label_like(value, name)
        settings[name] = value
    return settings


def _changeable(problem: type[Problem], saved: set[str]) -> set[str]:
    """The settings that an option may change. A tree with a diameter never gets a root, nor the reverse."""
    names = set(saved)
    if "diameter" not in saved:
        names |= set(problem.limits) - {"diameter"}
    if issubclass(problem, RootedTree) and saved & {"root", "roots", "opening_costs"}:
        names |= {"root", "roots", "leaves"}
    if issubclass(problem, PrizeTree):
        names |= {"root", "roots", "leaves"}
    if issubclass(problem, TreeProblem):
        names |= {"existing", "forbidden"}
    if issubclass(problem, CapacitatedTree):
        names |= {"medium", *LOAD_OPTIONS.split()} - {"demand", "demands", "demand_per_m2", "opening_cost"}
    if issubclass(problem, FacilityTree):
        names.add("facility_capacity")
    return names
