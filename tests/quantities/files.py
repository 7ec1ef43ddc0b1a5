"""One street with a plant at 0 m, and customers of 40 and 30 kW at 100 and 200 m.

A thin pipe carries 50 kW for 10 a metre, and a thick one 500 kW for 20.
"""

import re
import shlex
from pathlib import Path

import pytest

import hybrid
from hybrid.cli import build_parser, commands
from tests.maps.drawing import ROOT, frame, house, street

STRING = 100 * 20 + 100 * 10  # A thick pipe to a, and a thin one on to b.
STREET = STRING + 2 * 10 * 10  # And two thin drop lines.
LIST = "sites.csv --cables pipes.csv --max-feeders 1"
MAP = f"roads.gpkg --buildings homes.gpkg --cables pipes.csv --root-at {ROOT[0]},{ROOT[1]}"


def table(name, *rows):
    Path(name).write_text("\n".join(rows) + "\n", encoding="utf-8")


def sites(heading="demand (kW)", a=40, b=30, axes="x (m),y (m)", step=100):
    table("sites.csv", f"name,kind,{axes},{heading}", "works,plant,0,0,", f"a,,{step},0,{a}", f"b,,{2 * step},0,{b}")


def pipes(heading="name,capacity (kW),price per m", thin="thin,50,10", thick="thick,500,20"):
    table("pipes.csv", heading, thin, thick)


def layer(name, features):
    Path(name).unlink(missing_ok=True)
    frame(features, "EPSG:25832").to_file(name)


def town(roads=None, key="demand", a=40, b=30):
    layer("roads.gpkg", roads or [street((0, 0), (200, 0))])
    layer("homes.gpkg", [house(100, 10, id="a", **{key: a}), house(200, 10, id="b", **{key: b})])


def read(words):
    """The problem of a command line, as a shell splits it."""
    return commands._read(build_parser().parse_args(["solve", *shlex.split(words)]))


def cost(words):
    """It equals any number within a thousandth."""
    return pytest.approx(hybrid.solve(read(words), threads=1).objective, rel=1e-3)


def advice(text, option):
    """The last such option in a message, as it would be typed."""
    return re.findall(rf"{option} (?:'[^']*'|[^\s;,]+)", text)[-1]
