"""A town small enough to check by hand. Positions are metres east and north of its corner."""

import json

import pyproj

import hybrid

GEOD = pyproj.Geod(ellps="WGS84")
CORNER = (-54.6, -20.4)
STREETS = [
    ([(0, 0), (100, 0), (200, 0)], {"highway": "residential", "name": "Main"}),
    ([(100, 0), (130, 40), (100, 80), (100, 200)], {"highway": "service"}),
    ([(50, -50), (50, 150)], {"highway": "residential", "name": "Bridge"}),
    ([(200, 0), (200, 200), (100, 200)], {"highway": "motorway"}),
]
HOUSES = {"a": (180, -10), "b": (110, 150), "c": (45, 20)}
COST = 180 + 10 + (50 + 50 + 70) + 10 + 20


def place(east, north, corner=CORNER):
    return list(GEOD.fwd(*GEOD.fwd(*corner, 0, north)[:2], 90, east)[:2])


def line(points, corner=CORNER, **properties):
    return {
        "type": "Feature",
        "properties": properties,
        "geometry": {"type": "LineString", "coordinates": [place(*point, corner) for point in points]},
    }


def house(east, north, corner=CORNER, **properties):
    ring = [place(east + x, north + y, corner) for x, y in [(-3, -3), (0, -3), (3, -3), (3, 3), (-3, 3), (-3, -3)]]
    return {"type": "Feature", "properties": properties, "geometry": {"type": "Polygon", "coordinates": [ring]}}


def streets(corner=CORNER):
    return [line(points, corner, **properties) for points, properties in STREETS]


def houses(corner=CORNER):
    return [house(*point, corner, id=name, revenue=k) for k, (name, point) in enumerate(HOUSES.items(), 1)]


def geojson(path, features):
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}), encoding="utf-8")
    return path


def town(folder, features=None, corner=CORNER, **options):
    file = geojson(folder / "town.geojson", features or streets(corner) + houses(corner))
    return hybrid.read(file, **{"root_at": corner[::-1]} | options)
