"""Invented maps, drawn in metres east and north of the root, so that each cost can be added up by hand."""

import geopandas
import pytest
import shapely

import hybrid

PLANE = "+proj=tmerc +lat_0=47 +lon_0=9 +ellps=WGS84"
ROOT = (47, 9)


def street(*vertices, **properties):
    return {"geometry": shapely.LineString(vertices)} | properties


def house(x, y, **properties):
    return {"geometry": shapely.Point(x, y)} | properties


def block(west, south, east, north, **properties):
    return {"geometry": shapely.box(west, south, east, north)} | properties


def frame(features, crs="EPSG:4326"):
    return geopandas.GeoDataFrame(features, crs=PLANE).to_crs("EPSG:4326").to_crs(crs)


def degrees(x, y):
    return frame([house(x, y)]).geometry[0].coords[0]


def read(given, **options):
    return hybrid.read(frame(given) if isinstance(given, list) else given, **{"root_at": ROOT} | options)


def cost(given, **options):
    """It equals any number within a centimetre."""
    return pytest.approx(hybrid.solve(read(given, **options), threads=1).objective, abs=0.011)


ROADS = [street((0, 0), (300, 0), name="Low Road", surface="gravel"), street((300, 0), (300, 90), name="Rise")]
HOMES = [house(80, 10, id="mill"), house(220, -25, id="forge"), house(340, 70, id="chapel")]
TOTAL = (300 + 70) + (10 + 25 + 40)
