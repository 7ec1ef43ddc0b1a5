"""The attribute of a problem that shows the value of one of its limits."""

from typing import Any, Generic, TypeVar

from instances.problems.problem import Problem
from instances.rules import Limit

Value = TypeVar("Value")


class LimitAttribute(Generic[Value]):
    """Setting it validates the value and replaces the rule, so the attribute and the rule never differ.

    If the limit is optional, None takes the rule away.
    """

    def __init__(self, rule_type: type[Limit], *, optional: bool) -> None:
        self._rule_type = rule_type
        self._optional = optional

    def __get__(self, problem: Problem | None, owner: type) -> Value:
        value: Any = self if problem is None else vars(problem).get(self._rule_type.name)
        return value

    def __set__(self, problem: Problem, value: Any) -> None:
        if value is None and self._optional:
            problem._drop_rules(self._rule_type)
            vars(problem)[self._rule_type.name] = None
        else:
            rule = self._rule_type.of(problem, value)
            problem._put_rule(rule)
            vars(problem)[rule.name] = rule.value
        problem._follow_limits()
