"""Columns from several files are brought to one unit for each quantity, or refused if they do not compare.

The first column of a quantity that states a unit sets it. A number without a unit, as every option is, counts in it.
"""

from fractions import Fraction

from instances.about import About, option, some
from instances.arrays import Floats
from instances.errors import InputError
from instances.units import ENERGY, LENGTHS, Measure, Stated, factor_between, scaled

LOAD = "load"
MONEY = "money"


def standard(about: About, quantity: str) -> Stated | None:
    """The column whose unit a quantity has, or any of its columns if none states one."""
    columns = about.stated.get(quantity, [])
    known = (column for column in columns if column.measure.unit and column.measure.unit.kind)
    named = (column for column in columns if column.measure.unit)
    return next(known, None) or next(named, None) or next(iter(columns), None)


def enter(about: About, quantity: str, column: Stated) -> Fraction:
    """Note that a column holds a quantity. Return the factor that brings its numbers to that quantity's unit."""
    unit, per_length, _, per_other = column.measure
    column = column._replace(measure=Measure(unit, per_other=per_length.symbol if per_length else per_other))
    about.stated.setdefault(quantity, []).append(column)
    first = standard(about, quantity) or column
    factor = factor_between(column.measure, first.measure)
    if factor is None:
        raise InputError(
            f"{column.origin} is in {column.measure.symbol} and {first.origin} in {first.measure.symbol}, "
            "which do not compare; convert one of them, or choose another column with --column"
        )
    if quantity == LOAD:
        about.load_unit = first.measure.symbol
    return factor


def merged(about: About, quantity: str, role: str, values: Floats) -> Floats:
    """The values of a role, which was a quantity of its own while the files were read, as part of a wider one."""
    column = standard(about, role)
    return values if column is None else scaled(values, enter(about, quantity, column))


def price_factor(about: About, column: Stated) -> Fraction:
    """Brings a price by length to the problem's money, for one unit of the problem's lengths."""
    measure = column.measure.as_price
    if measure.unit and not measure.unit.is_money and measure.unit.kind:
        raise InputError(f"{column.origin} is in {measure.symbol}, which is no price")
    money = enter(about, MONEY, column._replace(measure=Measure(measure.unit)))
    own = about.length_unit or about.likely_length_unit
    if measure.per_length is None:
        if measure.per_other or own not in ("", "m"):
            about.warn(
                f"{column.origin} names no length, and is taken as the price of one {own or 'unit of length'}; "
                "if it is not, give its unit with --unit, such as --unit 'HEADER=EUR/m'"
            )
        return money
    if about.length_unit not in LENGTHS:
        _assume_length_unit(about, column.origin, measure.per_length.symbol)
    return money * LENGTHS[about.length_unit].size / measure.per_length.size


def whole_price_factor(about: About, column: Stated) -> Fraction:
    """Brings the price of one thing to the problem's money."""
    measure = column.measure
    if measure.per_length or (measure.unit and measure.unit.kind and not measure.unit.is_money):
        raise InputError(f"{column.origin} is in {measure.symbol}, which is no price of a whole plant")
    return enter(about, MONEY, column._replace(measure=Measure(measure.unit)))


def _assume_length_unit(about: About, origin: str, priced: str) -> None:
    unit = about.likely_length_unit or priced.split()[-1]
    if priced != about.likely_length_unit:
        stated = f"are in {about.length_unit!r}" if about.length_unit else "name no unit"
        about.warn(
            f"{origin} is for {priced if ' ' in priced else f'one {priced}'}, but the lengths {stated}, "
            f"and are taken as {unit}; say what they are with {option('--unit', 'length', unit)}"
        )
    about.length_unit = unit


def close(about: About) -> None:
    """Settle the problem's units, and warn of each number whose unit had to be guessed."""
    for quantity, columns in about.stated.items():
        first = standard(about, quantity)
        symbol = first.measure.symbol if first else ""
        for column in columns if quantity in (LOAD, MONEY) else ():
            if column.measure.per_other:
                about.warn(f"{column.origin} is per {column.measure.per_other}, but is taken as the whole amount")
        symbols = {column.measure.symbol.casefold() for column in columns if column.measure.unit}
        unsure = [column.origin for column in columns if not (column.measure.unit and column.measure.unit.kind)]
        if unsure and len(symbols) > 1:
            about.warn(
                f"the numbers of {some(unsure)} have no known unit, and are taken as {symbol}; "
                "a column gets another with --unit HEADER=UNIT"
            )
    _close_loads(about)
    _close_money(about)


def _close_loads(about: About) -> None:
    first = standard(about, LOAD)
    if first is None or first.measure.unit is None:
        return
    bare = [column.origin for column in about.stated[LOAD] if column.measure.unit is None]
    if bare and first.measure.unit.kind == ENERGY:
        about.warn(
            f"{first.origin} is energy and no peak, so the numbers of {some(bare)} count as {about.load_unit} too"
        )


def _close_money(about: About) -> None:
    first = standard(about, MONEY)
    unit = first.measure.unit if first else None
    if first is None or unit is None or not unit.is_money:
        return
    about.currency = unit.symbol
    if unit.size != 1:
        about.warn(f"all money is counted in {unit.symbol}, as {first.origin} is: the results and the options too")
