"""The units that planners write into headings and cells, and the factors between them.

The work is in finding a unit inside a heading such as `cost_eur_m` or `Price per 100 m`, which no library of units
does. Converting is then one exact fraction, so the few units of the trade stand in a table here.
"""

import re
import unicodedata
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from instances.arrays import Floats

LENGTH = "length"
ENERGY = "energy"
RESISTANCE = "resistance"
_YEAR = "year"


class Unit(NamedTuple):
    """Two units compare if they are of one kind. Each currency is a kind, and an unknown unit has none."""

    symbol: str
    kind: str = ""
    size: Fraction = Fraction(1)

    @property
    def is_money(self) -> bool:
        return self.kind in _CURRENCIES

    @property
    def is_load(self) -> bool:
        return self.kind not in ("", LENGTH, RESISTANCE, *_CURRENCIES)


class Measure(NamedTuple):
    """What a number counts, such as euros for each 100 m. A part that is not stated is None."""

    unit: Unit | None = None
    per_length: Unit | None = None
    per_load: Unit | None = None
    per_other: str = ""  # Such as the "drum" of a price per drum.

    @property
    def symbol(self) -> str:
        first = self.unit.symbol if self.unit else ""
        return "/".join([first, *(part.symbol for part in (self.per_length, self.per_load) if part)])

    @property
    def as_price(self) -> "Measure":
        """In the heading of a price, as in `price (m)`, a length is what the price is for."""
        if self.unit and self.unit.kind == LENGTH:
            return self._replace(unit=None, per_length=self.unit)
        return self


class Stated(NamedTuple):
    """The measure of a column or an option, and what a message calls that."""

    measure: Measure
    origin: str


_PREFIXES = {"": 1, "k": 10**3, "M": 10**6, "G": 10**9}
_CURRENCIES = {"EUR": "eur|euros?|€", "USD": r"usd|(?:us)?\$", "GBP": "gbp|£", "JPY": "jpy|¥"} | {
    code: code.lower() for code in ("CHF", "DKK", "SEK", "NOK", "PLN", "CZK", "HUF", "CNY", "INR")
}
_MULTIPLES = {"": "", "k": "(?:k|t|tsd |thousand )", "M": r"(?:m|mio\.? ?|million )"}


def _prefixed(symbol: str, kind: str, ending: str = "") -> dict[str, Unit]:
    """Case does not matter in a heading, and nobody plans in milliwatts, so "m" is mega."""
    return {
        (prefix + symbol).lower() + ending: Unit(prefix + symbol, kind, Fraction(size))
        for prefix, size in _PREFIXES.items()
    }


# By the pattern of its spellings in lower case. One that starts like another comes before it.
_UNITS = {
    "m3[/ ]?h": Unit("m3/h", "flow of volume"),
    "m3[/ ]s": Unit("m3/s", "flow of volume", Fraction(3600)),
    "l[/ ]s": Unit("l/s", "flow of volume", Fraction("3.6")),
    "l[/ ]h": Unit("l/h", "flow of volume", Fraction("0.001")),
    "kg[/ ]s": Unit("kg/s", "flow of mass", Fraction(3600)),
    "kg[/ ]h": Unit("kg/h", "flow of mass"),
    "t/h": Unit("t/h", "flow of mass", Fraction(1000)),
    "gcal[/ ]h": Unit("Gcal/h", "power", Fraction(1_163_000)),
    "btu[/ ]?hr?": Unit("Btu/h", "power", Fraction("1055.05585262") / 3600),
    "gj": Unit("GJ", ENERGY, Fraction(10**9, 3600)),
    "mj": Unit("MJ", ENERGY, Fraction(10**6, 3600)),
    **_prefixed("Wh", ENERGY, "(?:th|el)?"),
    **_prefixed("W", "power", "(?:th|el|e|t|p)?"),
    **_prefixed("VA", "apparent power"),
    "kilowatts?": Unit("kW", "power", Fraction(10**3)),
    "megawatts?": Unit("MW", "power", Fraction(10**6)),
    "ka": Unit("kA", "current", Fraction(1000)),
    "amps?|amperes?|a": Unit("A", "current"),
    **{
        f"{spelled}(?:{spellings})": Unit(prefix + code, code, Fraction(_PREFIXES[prefix]))
        for code, spellings in _CURRENCIES.items()
        for prefix, spelled in _MULTIPLES.items()
    },
    "(?:m|milli)(?:ohms?|ω)": Unit("mohm", RESISTANCE, Fraction(1, 1000)),
    "ohms?|ω": Unit("ohm", RESISTANCE),
    "mm|millimet(?:re|er)s?": Unit("mm", LENGTH, Fraction(1, 1000)),
    "cm": Unit("cm", LENGTH, Fraction(1, 100)),
    "inch(?:es)?": Unit("inch", LENGTH, Fraction("0.0254")),
    "kft": Unit("kft", LENGTH, Fraction("304.8")),
    "km|kilomet(?:re|er)s?": Unit("km", LENGTH, Fraction(1000)),
    "miles?|mi": Unit("mi", LENGTH, Fraction("1609.344")),
    "met(?:re|er)s?|lfm|m": Unit("m", LENGTH),
    "f(?:oo|ee)t|ft": Unit("ft", LENGTH, Fraction("0.3048")),
    "yards?|yd": Unit("yd", LENGTH, Fraction("0.9144")),
    "year|yr|annum|jahr": Unit("a", _YEAR),
}
LENGTHS = {unit.symbol: unit for unit in _UNITS.values() if unit.kind == LENGTH}
METRES = {symbol: float(unit.size) for symbol, unit in LENGTHS.items()}

_PER = r"(?:/|\b(?:per|pro|je)\b)"
_NAMES = "|".join(f"(?:{pattern})" for pattern in _UNITS)
_TERM = re.compile(rf"(?P<per>{_PER})?\s*(?P<count>1[., ]000|\d+)?\s*(?<![^\W\d_])(?P<name>{_NAMES})(?!\w)")
_ENDS_HERE = re.compile(rf"\s*([)\]]|{_PER}|$)")
_SHORT = ("m", "mi", "a", "w", "we", "wt", "wp", "va", "ka")  # These are also parts of other words.
_OF_CURRENT = re.compile(r"([(\[]|^|\bin|capacity|current|ampacity|rating|max|\bi)\s*$")
_BRACKET = re.compile(r"[(\[]\s*([^()\[\]]*?)\s*[)\]]")
_PER_OTHER = re.compile(rf"{_PER}\s*(?!load\b|unit\b|length\b)(\w*)")
_ROUND_COUNTS = (10, 100, 1000)


def _spaced(text: str) -> str:
    """In lower case, with the words apart. "kW" is one word, and "demandKW" two."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|_", " ", unicodedata.normalize("NFKC", text)).lower()
    text = re.sub(r"(demand|load|capacity)(?=[km](w|va))", r"\1 ", text)
    return re.sub(r"(cost|price) ?per", r"\1 per ", text)


def _terms(text: str) -> list[tuple[re.Match[str], Unit]]:
    """Each unit in a spaced text."""
    terms: list[tuple[re.Match[str], Unit]] = []
    for term in _TERM.finditer(text):
        unit = next(unit for pattern, unit in _UNITS.items() if re.fullmatch(pattern, term["name"]))
        if term["name"] in _SHORT and not (term["per"] or _ENDS_HERE.match(text, term.end())):
            continue
        if term["name"] == "a" and (term["per"] or terms):
            unit = Unit("a", _YEAR)
        elif term["name"] == "a" and not _OF_CURRENT.search(text[: term.start()]):
            continue
        terms.append((term, unit))
    return terms


def _without(text: str, terms: list[tuple[re.Match[str], Unit]]) -> str:
    for term, _ in reversed(terms):
        text = f"{text[: term.start()]} {text[term.end() :]}"
    return text


@lru_cache(maxsize=4096)
def measure_of(heading: str) -> Measure:
    """What a heading says. Other words in brackets count as a unit that is not known."""
    text = _spaced(heading)
    measure = Measure()
    terms = _terms(text)
    for term, unit in terms:
        count = int(re.sub(r"\D", "", term["count"] or "1")[:9]) or 1
        is_per = bool(term["per"]) or (measure.unit is not None and measure.unit.kind != LENGTH)
        if unit.kind == _YEAR:
            continue
        if unit.is_money:
            in_thousands = Unit(f"k{unit.symbol}", unit.kind, 1000 * unit.size)
            measure = measure.as_price._replace(unit=in_thousands if count == 1000 else unit)
        elif not is_per:
            measure = measure._replace(unit=unit)
        elif unit.kind == LENGTH:
            if count > 1 and (term["per"] or count in _ROUND_COUNTS):
                unit = Unit(f"{count} {unit.symbol}", LENGTH, count * unit.size)
            measure = measure._replace(per_length=unit)
        elif term["per"] or (measure.unit and measure.unit.is_money):
            measure = measure._replace(per_load=unit)
        else:  # "demand_mw (kW)": the later word has been added to correct the earlier.
            measure = measure._replace(unit=unit)
    brackets = _BRACKET.findall(heading)
    if measure == Measure() and brackets and brackets[-1].strip("-–"):
        return Measure(Unit(brackets[-1]))
    other = _PER_OTHER.search(_without(text, terms))
    return measure._replace(per_other=other[1] or "?") if other else measure


@lru_cache(maxsize=4096)
def is_unit(text: str) -> bool:
    """Whether a text is nothing but a measure, such as "kW" or "€ per 100 m"."""
    text = _spaced(text)
    terms = _terms(text)
    return bool(terms) and not _without(text, terms).strip(" ()[]")


def without_units(heading: str) -> str:
    """In lower case, and without the units of load and money. A length stays, for "km" alone names a column."""
    text = _spaced(heading)
    return _without(text, [(term, unit) for term, unit in _terms(text) if unit.kind != LENGTH])


def factor_between(given: Measure, wanted: Measure) -> Fraction | None:
    """By which a number in one measure becomes one in another, or None if they do not compare.

    A part that either leaves open, or states in an unknown unit, is taken to be the same in both.
    """
    factor = Fraction(1)
    for own, other, power in zip(given[:3], wanted[:3], (1, -1, -1)):
        if isinstance(own, Unit) and isinstance(other, Unit) and own.kind and other.kind:
            if own.kind != other.kind:
                return None
            factor *= (own.size / other.size) ** power
    return factor


def times(value: float, factor: Fraction) -> float:
    """The decimal that a value stands for is multiplied, so that 0.07 MW are exactly 70 kW."""
    return float(Fraction(repr(value)) * factor) if factor != 1 and np.isfinite(value) else value


def scaled(values: Floats, factor: Fraction) -> Floats:
    return values if factor == 1 else np.array([times(value, factor) for value in values.tolist()], float)
