"""What every rule provides."""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from typing import Any, ClassVar, Protocol, Self, TypeVar

from instances.arrays import Floats, Ints
from instances.graphs.graph import Graph, Nodes
from instances.rules.submission import Submission

# Up to this format version, a rule is a field of the saved problem, and a release skips the fields that it does not
# know. From the next on, the rules stand together under "rules", and an unknown one is refused by name.
LAST_FLAT_VERSION = 2
FLAT_RULES = ("hop_limit", "diameter", "budget", "length_limit", "roots", "leaves", "existing", "forbidden")

RULE_TYPES: dict[str, type["Rule"]] = {}  # By name. A subclass of `Rule` enters itself.


class Subject(Protocol):
    """What a rule may read of its problem while it validates a caller's argument."""

    nodes: Nodes
    given: Graph  # The caller's graph.
    graph: Graph  # The same, with existing edges free and forbidden ones gone.
    existing_ends: Ints
    given_lengths: Floats | None  # By edge of `given`. None if the lengths are its costs.

    @property
    def roots(self) -> list[Hashable]: ...

    @property
    def possible_roots(self) -> Ints: ...

    def rule(self, rule_type: type["SomeRule"]) -> "SomeRule | None": ...


class Rule(ABC):
    """A rule is never changed once it is made, so problems may share it.

    Attributes
    ----------
    name
        The keyword of the rule in a problem's constructor, in a saved file and in messages.
    format_version
        The oldest file format that holds the rule. It is not inherited, and by default no release reads it.
    is_built_in
        Whether the data that every method gets already follow it, so that none needs to name it.
    """

    name: ClassVar[str]
    format_version: ClassVar[int] = LAST_FLAT_VERSION + 1
    is_built_in: ClassVar[bool] = False

    def __init_subclass__(cls, *, abstract: bool = False) -> None:
        """Methods and files know a rule by its name, so a new rule must not pass for an old one."""
        if abstract:
            return
        if "name" not in vars(cls):
            raise TypeError(f"the rule {cls.__name__} needs a name of its own")
        known = RULE_TYPES.get(cls.name)
        if known is not None and known.__module__ != cls.__module__:
            raise TypeError(f"a rule named {cls.name!r} exists already, in {known.__module__}")
        cls.format_version = vars(cls).get("format_version", Rule.format_version)
        if cls.format_version <= LAST_FLAT_VERSION and cls.name not in FLAT_RULES:
            raise TypeError(f"a release that reads format version {cls.format_version} would drop {cls.name!r}")
        RULE_TYPES[cls.name] = cls

    @classmethod
    @abstractmethod
    def of(cls, problem: Subject, argument: Any) -> Self:
        """The rule that a caller's argument states. Raises `InputError` if the argument is bad."""

    @abstractmethod
    def check(self, submission: Submission) -> None:
        """Raise `InvalidSolution` if the submission breaks the rule."""

    @abstractmethod
    def saved(self) -> Any:
        """The rule as JSON data, with nodes named by position."""

    @classmethod
    def argument(cls, saved: Any, nodes: Nodes) -> Any:
        """The reverse of `saved`: an argument for `of`."""
        return saved

    @abstractmethod
    def words(self) -> str:
        """The rule in the description of a problem, such as "hop limit 3"."""

    @property
    def size(self) -> int:
        """How many nodes or edges the rule names. A rule that names none counts as 1, and an empty list as 0."""
        return 1


SomeRule = TypeVar("SomeRule", bound=Rule)
RuleTypes = frozenset[type[Rule]]
