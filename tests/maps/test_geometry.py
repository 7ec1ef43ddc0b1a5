"""Where streets meet, which features count, and where drop lines go."""

import numpy as np
import pytest
import shapely

import hybrid
from instances.files.text import Source
from instances.formats.maps.crossings import find_crossings
from instances.formats.maps.gis import from_frame
from instances.formats.maps.streets import Streets
from tests.maps.drawing import HOMES, ROADS, TOTAL, block, cost, degrees, frame, house, read, street


def ladder(**middle):
    """The middle rung crosses the lower rail. Without that junction, the house is reached round the far end."""
    rails = street((0, 0), (400, 0), (400, 60), (150, 60))
    return [rails, street((150, -20), (150, 60), **middle), house(160, 70)]


def test_a_crossing_is_reported_with_its_place_or_joined(caplog):
    assert cost(ladder()) == 400 + 60 + 240 + 10
    north = degrees(150, 0)[1]
    assert f"at 1 places, such as {north:.5f}" in caplog.text and "--join-crossings" in caplog.text
    caplog.clear()
    assert cost(ladder(), join_crossings=True) == 150 + 60 + 10 + 10
    assert not caplog.text


@pytest.mark.parametrize("tags", [{"bridge": "viaduct"}, {"tunnel": "T"}, {"layer": -1}, {"BRIDGE": True}], ids=str)
def test_bridges_and_tunnels_are_neither_joined_nor_reported(tags, caplog):
    assert cost(ladder(**tags), join_crossings=True) == cost(ladder(**tags)).expected == pytest.approx(710, abs=0.01)
    assert not caplog.text


@pytest.mark.parametrize("tags", [{"bridge": "F"}, {"tunnel": "building_passage"}, {"layer": "Roads"}], ids=str)
def test_other_values_of_those_tags_lie_on_the_ground(tags):
    assert cost(ladder(**tags), join_crossings=True) == 230


def test_three_streets_through_one_point_make_one_junction():
    star = [street((0, 0), (200, 0)), street((100, -50), (100, 50)), street((70, -40), (130, 40)), house(130, 45)]
    assert "crossings made junctions: 1" in str(read(star, join_crossings=True))
    assert cost(star, join_crossings=True) == 100 + 50 + 5


@pytest.mark.parametrize("miss", [0, 0.4])
def test_streets_that_end_together_at_a_third_are_joined_on_request(miss):
    vee = [street((0, 0), (200, 0)), street((60, 80), (100, miss)), street((100, miss), (100, 80)), house(105, 50)]
    assert cost(vee, join_crossings=True) == 100 + 50 + 5


@pytest.mark.parametrize("seed", range(4))
def test_the_crossings_are_those_of_shapely(seed):
    lines = [street(*ends) for ends in np.random.default_rng(seed).uniform(0, 500, (30, 2, 2))]
    shapes = frame(lines).geometry
    streets = Streets.of(from_frame(Source("", ""), frame(lines)).features)
    found = find_crossings(streets, np.ones(30, bool))
    pairs = {tuple(pair) for pair in zip(found.one.segment, found.other.segment)}
    assert pairs == {(i, j) for j in range(30) for i in range(j) if shapes[i].intersects(shapes[j])}


def test_a_lane_that_overshoots_meets_the_street_where_they_cross():
    assert cost([ROADS[0], street((90, -0.7), (90, 50)), house(95, 40)]) == 90 + 40 + 5


def test_a_dead_end_does_not_break_into_a_tunnel_but_meets_its_mouth():
    tunnel = street((0, 0), (200, 0), tunnel="yes")
    lane = street((200.5, 0), (200.5, 30), (80, 30), (80, 0.5))
    assert cost([tunnel, lane, house(90, 40)]) == 200.5 + 30 + 110.5 + 10


def test_no_drop_line_leads_to_a_bridge():
    assert cost([ROADS[0], street((0, 0), (0, 50), (300, 50), bridge="yes"), house(100, 45)]) == 100 + 45


@pytest.mark.parametrize(("onward", "price"), [("no", 3 * (15 + 40)), ("yes", 3 * 15)])
def test_a_gap_beside_an_existing_duct_is_dug(onward, price):
    duct = street((0, 0), (85, 0), existing="yes", cost_per_m=0)
    road = street((100, -40), (100, 60), existing=onward, cost_per_m=3)
    assert cost([duct, road, house(108, 40)], snap=20) == pytest.approx(price + 8, abs=0.02).expected


def test_a_root_off_its_street_is_reported(caplog):
    read(ROADS + HOMES, root_at=degrees(0, -40)[::-1])
    assert "is 40 m from the nearest street" in caplog.text and "--root-file" in caplog.text


def test_lines_and_points_that_are_something_else_are_left_out_and_counted(caplog):
    others = [street((0, 0), (340, 65), waterway="ditch"), house(0, 200, natural="tree"), house(9, 90, natural="tree")]
    assert cost(ROADS + HOMES + others) == TOTAL
    assert "1 waterway=ditch; choose with --streets-where" in caplog.text and "2 natural=tree" in caplog.text
    assert "2 streets from the lines of the map" in str(read(ROADS + HOMES + others))
    assert "3 streets from" in str(read(ROADS + HOMES + others, streets_where="waterway=,ditch"))


def test_a_layer_of_nothing_but_railways_is_used_with_a_warning(caplog):
    assert cost([road | {"railway": "rail"} for road in ROADS] + HOMES) == TOTAL
    assert "all 2 lines are taken as streets" in caplog.text


def test_the_power_of_a_building_does_not_make_it_a_pylon(caplog):
    assert cost([*ROADS, HOMES[0] | {"power": 12}, HOMES[1] | {"power": "7.5"}, HOMES[2]]) == TOTAL
    assert not caplog.text


def test_a_motorway_under_another_heading_is_left_out_or_reported(caplog):
    short_cut = street((0, 0), (300, 90))
    assert cost([*(road | {"fclass": "minor"} for road in ROADS), short_cut | {"fclass": "motorway"}, *HOMES]) == TOTAL
    read([*ROADS, short_cut | {"road_type": "motorway"}, *HOMES])
    assert "--column highway=road_type" in caplog.text


def test_junctions_that_pass_for_buildings_are_reported(caplog):
    read([*ROADS, house(300, 0, street_count=2), house(300, 90, street_count=1)])
    assert "2 of 2 points look like junctions" in caplog.text


TWO_WAYS = [street((0, 0), (200, 0), cost_per_m=5), street((0, 0), (0, 70), (200, 70), cost_per_m=1)]


def test_a_building_takes_the_cheapest_of_its_drop_lines_and_relays_nothing():
    homes = [house(150, 30), house(150, -5)]
    assert cost(TWO_WAYS + homes[:1]) == 5 * 150 + 30
    assert cost(TWO_WAYS + homes[:1], drops=2) == 70 + 150 + 40
    assert cost(TWO_WAYS + homes, drops=2) == 70 + 150 + 40 + 75


def test_no_way_to_a_cabinet_leads_through_a_building():
    homes = [house(190, 60, id="between"), house(190, -10, id="south")]
    roads = [street((0, 0), (200, 0)), street((0, 0), (0, 120), (200, 120))]
    problem = read(roads + homes, drops=2, facilities=frame([house(190, 121, id="box", opening_cost=1)]))
    assert problem.assignment_costs["south"]["box"] == pytest.approx(1 + 190 + 120 + 190 + 10, abs=0.01)


def test_several_drop_lines_need_a_root():
    with pytest.raises(hybrid.InputError, match="--drops needs a root"):
        read(TWO_WAYS + HOMES, root_at=None, drops=2)


def test_a_drop_line_from_the_wall_starts_at_a_corner_or_before_a_dead_end():
    diamond = {"geometry": shapely.Polygon([(90, 6), (110, 26), (90, 46), (70, 26)])}
    assert cost([ROADS[0], diamond], drop_from="wall") == 90 + 6
    assert cost([street((0, 0), (50, 0)), block(57, -30, 80, 20), house(20, 9)], drop_from="wall") == 50 + 7 + 9


def test_a_courtyard_moves_the_centroid():
    yard = shapely.box(90, 10, 110, 50).difference(shapely.box(95, 30, 105, 45))
    assert cost([ROADS[0], {"geometry": yard}]) == 100 + (800 * 30 - 150 * 37.5) / 650


USES = [house(x, 10, use=use, floors=x // 50) for x, use in ((50, "Home"), (100, "shop"), (150, "shed"), (200, None))]


@pytest.mark.parametrize(
    ("filters", "expected"),
    [
        ("use=home,shop", 120),
        ("USE!=shed,", 120),
        (["use!=shed", "floors=1,3,4"], 220),
        ({"floors": [1, 3.0]}, 170),
        ({"use": "shop"}, 110),
    ],
    ids=str,
)
def test_filters_on_buildings(filters, expected):
    assert cost(ROADS + USES, buildings_where=filters) == expected


@pytest.mark.parametrize(
    ("filters", "message"),
    [("usage=home", "choose from"), ("use=barn", "are home, shed, shop"), ("use", "KEY=V1"), ("!=x", "KEY=V1")],
)
def test_a_filter_that_cannot_be_meant_is_refused(filters, message):
    with pytest.raises(hybrid.InputError, match=message):
        read(ROADS + USES, buildings_where=filters)
