"""Users' text: what a column heading stands for, when two names are one, and how to show either safely."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from instances.units import ENERGY, LENGTH, Measure, measure_of, without_units

_EXACT = {
    "from": "from source u tail node1 nodea fromnode start origin a",
    "to": "to target v head node2 nodeb tonode end destination b",
    "cost": "cost weight length distance",
    "name": "name site sitename node label id siteid nodeid city",
    "x": "x easting",
    "y": "y northing",
    "latitude": "latitude lat",
    "longitude": "longitude lon long lng",
    "cluster": "cluster group",
    "revenue": "revenue prize profit",
    "terminal": "terminal isterminal required istermina",
    "opening": "openingcost opening openingcosts fixedcost openingco",
    "demand": "demand demands",
    "capacity": "capacity",
    "root": "root isroot",
    "leaf": "leaf isleaf",
    "existing": "existing exists isexisting isexistin",
    "forbidden": "forbidden isforbidden isforbidd",
    "length": "length distance",
    "rate": "",
    "highway": "highway fclass",
    "levels": "",
    "homes": "",
    "protected": "",
    "cable": "cable existingcable stdtype existingc",
    # The roles in a table of cables, which has headings of its own.
    "cable_name": "",
    "cable_capacity": "",
    "cable_price": "",
    "per_load": "",
    "current": "",
    "resistance": "",
    "reactance": "",
    "diameter": "",
    "roughness": "",
}
_THING = "(site|node|city|town|station|place|point|vertex|location|loc|junction|bus)?(id|name|no|nr|number|code)?"
_MEASURED = "(total|link|edge|segment|street|road|route|cable|pipe|line|trench|shape|geo|build|construction)?"
_ANY_NODE = r"(?!(x|y|lat|latitude|lon|lng|longitude|easting|northing|date|time|year|kind|hops|distance)\b)\w+( id)?"
_PLACE = "(coord|coordinate|pos|position|location|utm)?"
_LOOSE = {  # Tried on a heading without its unit. Other roles would change the problem, and must be named exactly.
    "from": f"(from|source|src|start|origin|von|f){_THING}|from {_ANY_NODE}|{_THING}(from|source|start|a|1)(id)?|aend",
    "to": f"(to|target|dst|dest|end|destination|nach|t){_THING}|to {_ANY_NODE}|"
    f"{_THING}(to|target|end|b|z|2)(id)?|[bz]end",
    "cost": f"{_MEASURED}(costs?|price|kosten|weight|length|leng?|distance|dist|länge|km|miles|metres|meters)(total)?",
    "length": f"{_MEASURED}(length|leng?|distance|dist|länge|km|miles|metres|meters)",
    "name": (
        r".*(name|label)|.*\b(id|code|no|nr|number|ref)|[fg]?id|"
        r"(object|geoname|osm|uu)id|station|place|town|location|code"
    ),
    "x": f"{_THING}{_PLACE}(x|east|easting|rechtswert){_PLACE}",
    "y": f"{_THING}{_PLACE}(y|north|northing|hochwert){_PLACE}",
    "latitude": (
        r"(?!from|to|start|end|source|target|min|max)(.*\b|" r"decimal|gps)?(lat|latitude|latitud|breitengrad|breite)"
    ),
    "longitude": (
        r"(?!from|to|start|end|source|target|min|max)(.*\b|"
        r"decimal|gps)?(lon|long|lng|longitude|longitud|längengrad)"
    ),
    "revenue": "(total|annual)?(revenues?|prizes?|profits?)",
    "demand": "(peak|heat|total|annual|design|max){0,2}(demands?|load)|peak(power)?|heizlast",
    "capacity": "(max|maximum|rated|pipe|cable|plant|cabinet)?capacity",
    "opening": "(opening|fixed)(costs?)?",
}
_UNIT_PRICE = re.compile(r"unit ?(cost|price).*|rate")
_PRICE = re.compile("cost|price|kosten|preis", re.IGNORECASE)
_ENDINGS = "m km mi ft metres meters kilometres kilometers miles feet deg degrees dd dec decimal wgs wgs84 84 in n e"
_CUT = 10  # Letters of a heading in a shapefile.
# The endings of such a heading whose rest is not in doubt.
_CUT_ENDINGS = {r"dem(an?)?": "demand", r"cap(a(c(it?)?)?)?": "capacity", r"(per|eur|usd)[_ ]k": r"\1 km"}
_CUT_POWER = re.compile(r"(?i)(capacity|\w*(demand|load|peak))[_ ][km]")  # More likely kW or MW than kVA or m3/h.
ROLES = tuple(_EXACT)
LOOSE = 100  # The rank of a heading that only looks like its role.


class Meaning(NamedTuple):
    role: str
    rank: int  # Lower for a better name for the role.


def _words(heading: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"[(\[].*", "", name_key(heading)))
    return re.findall(r"[^\W_]+", spaced.lower())


def has_cut_power(heading: str) -> bool:
    return len(heading) == _CUT and bool(_CUT_POWER.fullmatch(heading))


def _completed(heading: str) -> str:
    """With the rest of a word that a shapefile has cut off, as in `heat_deman`."""
    if has_cut_power(heading):
        return heading + "W"
    if len(heading) == _CUT:
        for ending, whole in _CUT_ENDINGS.items():
            heading = re.sub(rf"(?i)(?<=[_ ]){ending}$", whole, heading)
    return heading


def heading_measure(heading: str) -> Measure:
    return measure_of(_completed(name_key(heading)))


def is_price(heading: str) -> bool:
    unit = heading_measure(heading).unit
    return bool(_PRICE.search(heading) or (unit and unit.is_money))


@lru_cache(maxsize=4096)
def meanings(heading: str) -> tuple[Meaning, ...]:
    """What a heading could stand for. Case, spaces and a unit do not matter."""
    measure = heading_measure(heading)
    words = _words(heading)
    if measure.per_length and "revenue" not in words:
        return (Meaning("rate", 0),) if is_price(heading) or "rate" in words else ()
    if _UNIT_PRICE.fullmatch(" ".join(words)) or (is_price(heading) and len(heading) == _CUT and measure.per_other):
        return (Meaning("rate", 0),)
    whole = "".join(words)
    ranks = {role: names.split().index(whole) for role, names in _EXACT.items() if whole in names.split()}
    for spelled in (words, _words(without_units(_completed(heading)))):
        while len(spelled) > 1 and spelled[-1] in _ENDINGS.split():
            spelled.pop()
        for role, pattern in _LOOSE.items():
            if len(whole) > 1 and any(re.fullmatch(pattern, gap.join(spelled)) for gap in ("", " ")):
                is_second_best = {"name": "name" not in whole, "cost": not _PRICE.search(whole)}.get(role, False)
                ranks.setdefault(role, LOOSE + is_second_best)
    kind = measure.unit.kind if measure.unit else ""
    if "demand" in ranks and (kind == ENERGY or "annual" in words):  # Cables are sized by the peak.
        ranks["demand"] = LOOSE + 1
    if "cost" in ranks and kind == LENGTH and is_price(heading):  # `cost_km` may be in kilometres, or for each.
        ranks["rate"] = LOOSE
    return tuple(Meaning(*entry) for entry in ranks.items())


def is_called(heading: str, typed: str) -> bool:
    """Whether a user may mean this heading. They may leave out a unit in brackets, and type what a shapefile cuts."""
    own = name_key(heading).casefold()
    typed = name_key(typed).casefold()
    return typed in (own, re.sub(r" ?[(\[][^(\[]*$", "", own)) or (len(own) == _CUT and typed.startswith(own))


def name_key(name: str) -> str:
    """Equal for names that look alike: they differ only in invisible characters, or in how an accent is stored."""
    if not name.isascii():
        name = "".join(letter for letter in unicodedata.normalize("NFC", name) if unicodedata.category(letter) != "Cf")
    return " ".join(name.split())


def printable(text: object) -> str:
    """With control characters spelled out, so that a name cannot steer a terminal."""
    return re.sub(
        r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]", lambda found: ascii(found[0])[1:-1], str(text)
    )
