"""The account of a design, in the units of its problem."""

import math

import numpy as np

from instances.account import COST, PROFIT, REVENUE, Account, decimals_for
from instances.errors import InputError
from instances.problems.problem import Problem
from instances.rules import Budget
from instances.rules.submission import Submission
from instances.terms import Prizes
from instances.units import METRES, measure_of
from instances.words import heading_measure, printable


def account_of(problem: Problem, submission: Submission, currency: str = "") -> Account:
    """`currency` is the user's word for the money, if there is one."""
    require_currency(problem, currency)
    currency = printable(currency).strip() or problem.about.currency
    cost_unit = currency or problem.cost_unit
    limit = problem.rule(Budget)
    budget = None if limit is None else limit.value
    paid = submission.paid.tolist()
    earned = problem.worth[submission.design.nodes].tolist() if len(problem.worth) else []
    if problem.sign < 0:
        goal = REVENUE
        income_unit = _revenue_unit(problem, currency)
        cost_decimals = decimals_for([*paid, budget or 0], is_money=bool(currency))
        income_decimals = decimals_for(problem.worth.tolist(), is_money=bool(income_unit))
    else:
        # Prizes are set against costs, so the two have one unit.
        goal = PROFIT if Prizes in problem.term_types else COST
        income_unit = cost_unit
        cost_decimals = income_decimals = decimals_for([*paid, *problem.worth.tolist()], is_money=bool(currency))
    cost, income = math.fsum(paid), math.fsum(earned)
    return Account(goal, cost, income, budget, cost_unit, income_unit, cost_decimals, income_decimals)


def require_currency(problem: Problem, currency: str) -> None:
    """A currency is a label and converts nothing, so it must not contradict the input's."""
    if not isinstance(currency, str):
        raise InputError(f"currency must be a text such as 'EUR', not {currency!r}")
    stated, typed = (measure_of(f"({name})").unit for name in (problem.about.currency, currency))
    if stated and typed and typed.is_money and (stated.kind, stated.size) != (typed.kind, typed.size):
        raise InputError(f"--currency says {currency}, but the input's prices are in {stated.symbol}")


def counts_length(problem: Problem) -> bool:
    """Whether the links have no prices, so that each costs its length."""
    return problem.cost_unit in METRES


def _revenue_unit(problem: Problem, currency: str) -> str:
    """A revenue need not be money. It may have a unit of its own, or only count the sites."""
    stated = heading_measure(problem.about.used.get("revenue", "")).unit
    if stated and stated.is_load:
        return stated.symbol
    return "" if np.isin(problem.worth, (0, 1)).all() else currency
