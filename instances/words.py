"""Users' text: what a column heading stands for, when two names are one, and how to show either safely."""

import re
import unicodedata
from typing import NamedTuple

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
}
_THING = "(site|node|city|town|station|place|point|vertex|location|loc|junction|bus)?(id|name|no|nr|number|code)?"
_MEASURED = "(total|link|edge|segment|street|road|route|cable|pipe|line|trench|shape|geo|build|construction)?"
_LOOSE = {  # Tried on a heading without its unit. Other roles would change the problem, and must be named exactly.
    "from": f"(from|source|src|start|origin|von|f){_THING}|{_THING}(from|source|start|a|1)(id)?|aend",
    "to": f"(to|target|dst|dest|end|destination|nach|t){_THING}|{_THING}(to|target|end|b|z|2)(id)?|[bz]end",
    "cost": f"{_MEASURED}(costs?|price|kosten|weight|length|leng?|distance|dist|länge|km|miles|metres|meters)(total)?",
    "length": f"{_MEASURED}(length|leng?|distance|dist|länge|km|miles|metres|meters)",
    "name": (
        r".*(name|label)|.*\b(id|code|no|nr|number|ref)|[fg]?id|"
        r"(object|geoname|osm|uu)id|station|place|town|location|code"
    ),
    "x": f"{_THING}(utm|pos|coord)?(x|east|easting|rechtswert)(coord|coordinate|pos|utm)?",
    "y": f"{_THING}(utm|pos|coord)?(y|north|northing|hochwert)(coord|coordinate|pos|utm)?",
    "latitude": (
        r"(?!from|to|start|end|source|target|min|max)(.*\b|" r"decimal|gps)?(lat|latitude|latitud|breitengrad|breite)"
    ),
    "longitude": (
        r"(?!from|to|start|end|source|target|min|max)(.*\b|"
        r"decimal|gps)?(lon|long|lng|longitude|longitud|längengrad)"
    ),
    "revenue": "(total|annual)?(revenues?|prizes?|profits?)",
    "demand": "(peak|heat|total|annual)?(demands?|load)(k?w|mw|[km]wh)?",
    "capacity": "(max|maximum|rated|pipe|cable|plant|cabinet)?capacity(k?w|mw)?",
    "opening": "(opening|fixed)(costs?)?",
}
_PER = re.compile(
    r"(?:per|pro|/)[ _]?(m|met(?:re|er)|km|(?<=per )k$|kilomet(?:re|er)|mi|mile|ft|foot)\b|^unit.?(?:cost|price)|^rate$"
)
_UNITS = (
    "m km mi ft metres meters kilometres kilometers miles feet "
    "deg degrees dd dec decimal wgs wgs84 84 eur usd gbp chf in n e"
)
METRES = {"m": 1.0, "km": 1000.0, "mi": 1609.344, "ft": 0.3048}
ROLES = tuple(_EXACT)
LOOSE = 100  # The rank of a heading that only looks like its role.


class Meaning(NamedTuple):
    role: str
    rank: int  # Lower for a better name for the role.


def _words(heading: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"[(\[].*", "", name_key(heading)))
    return re.findall(r"[^\W_]+", spaced.lower())


def meanings(heading: str) -> list[Meaning]:
    """What a heading could stand for. Case, spaces and a unit do not matter."""
    words = _words(heading)
    if _PER.search(re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", heading).lower()) and "revenue" not in words:
        return [Meaning("rate", 0)] if re.search(r"cost|price|rate|kosten|preis|eur|usd|[€$£]", heading.lower()) else []
    whole = "".join(words)
    found = [Meaning(role, names.split().index(whole)) for role, names in _EXACT.items() if whole in names.split()]
    while len(words) > 1 and words[-1] in _UNITS.split():
        words.pop()
    for role, pattern in _LOOSE.items():
        looks_like = any(re.fullmatch(pattern, gap.join(words)) for gap in ("", " "))
        if looks_like and len(whole) > 1 and not any(known.role == role for known in found):
            second_best = {"name": "name" not in whole, "cost": not re.search("cost|price|kosten", whole)}.get(
                role, False
            )
            found.append(Meaning(role, LOOSE + second_best))
    return found


def unit_of(heading: str) -> str:
    """As the heading names it, with the units of length in their short forms. For a price, what it is per."""
    lower = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", heading).lower()
    per = _PER.search(lower)
    bracket = re.search(r"[(\[]\s*(.*?)\s*[)\]]", heading)
    last = (_words(heading) or [""])[-1]
    if per:
        unit = "km" if per[1] == "k" else per[1] or ""  # A shapefile cuts each heading to ten letters.
    elif bracket:
        unit = bracket[1]
    else:
        unit = last if last in _UNITS.split() else ""
    spellings = {"m": "met(re|er)s?", "km": "kilomet(re|er)s?", "mi": "miles?", "ft": "f(oo|ee)t"}
    return next((short for short, long in spellings.items() if re.fullmatch(f"{short}|{long}", unit.lower())), unit)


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
