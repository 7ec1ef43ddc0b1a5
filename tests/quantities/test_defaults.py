"""No default stands in for data in silence, and the advice of each message works when it is followed."""

import openpyxl
import pytest

import hybrid
from tests.maps.drawing import ROOT, block, house, street
from tests.quantities.files import LIST, MAP, STREET, STRING, advice, cost, layer, pipes, read, sites, table, town

PLANTS = "roads.gpkg --buildings homes.gpkg --cables pipes.csv --root-file plant.gpkg"


def followed(words, caplog):
    """The command with the column that its warnings advise."""
    read(words)
    return f"{words} {advice(caplog.text, '--column')}"


@pytest.mark.parametrize("heading", ["Design power [kW]", "Q", "P_heat_max"])
def test_an_unread_demand_in_a_list_and_on_a_map(heading, caplog):
    sites(heading)
    assert cost(followed(LIST, caplog)) == STRING
    town(key=heading)
    assert cost(followed(MAP, caplog)) == STREET


@pytest.mark.filterwarnings("ignore")
def test_a_heading_may_be_typed_as_it_was_before_a_shapefile_cut_it():
    town()
    layer("homes.shp", [house(100, 10, connection_power=40), house(200, 10, connection_power=30)])
    assert cost(MAP.replace("homes.gpkg", "homes.shp") + " --column demand=connection_power") == STREET


def test_unread_capacities_of_plants_pipes_and_listed_roots(caplog):
    town()
    layer("plant.gpkg", [house(0, 10, id="works", output=60, price=9000)])
    assert read(followed(PLANTS, caplog)).opening_costs == {"works": 9000}
    assert read(f"{PLANTS} {advice(caplog.messages[0], '--column')}").root_capacity == {"works": 60}
    town([street((0, 0), (100, 0), existing=True, q_max=50), street((100, 0), (200, 0), existing=False)])
    assert read(followed(MAP, caplog)).rated_edges.values.tolist() == [50]
    table("sites.csv", "name,kind,x (m),y (m),demand,capacity", "works,plant,0,0,,60", "a,house,100,0,40,")
    assert read(followed(LIST, caplog)).root_capacity == {"works": 60}


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("node_type", ("house", "house", "plant")),
        ("category", ("house", "house", "Heat plant")),
        ("is_source", (0, 0, 1)),
        ("supply (kW)", ("", "", 500)),
        ("fed by", ("works", "works", "works")),
    ],
)
def test_an_unread_column_of_roots(heading, cells, caplog):
    rows = ("b,200,0,30", "a,100,0,40", "works,0,0,0")
    table("sites.csv", f"name,x (m),y (m),demand,{heading}", *(f"{row},{cell}" for row, cell in zip(rows, cells)))
    assert read(followed(LIST, caplog)).roots == ["works"] and "the root is the first site, 'b'" in caplog.text


def test_a_prize_tree_says_that_it_has_no_root(caplog):
    sites("income", 150, 120)
    assert read(followed("sites.csv --column prize=income", caplog)).roots == ["works"]
    assert "may lie anywhere" in caplog.text


def test_a_customer_that_is_called_a_substation(caplog):
    table("sites.csv", "name,type,x (m),y (m),demand", "works,plant,0,0,", "a,substation,100,0,40", "b,,200,0,30")
    read(LIST)
    assert "a has a demand, but is a root" in caplog.text and cost(f"{LIST} --root works") == STRING


def test_every_unread_column_of_a_price_list_is_named(caplog):
    pipes("name,diameter,capacity,price per m,laying per m", "thin,25,50,10,100", "thick,65,500,20,150")
    assert cost(LIST) == STRING and "'diameter', 'laying per m' are ignored" in caplog.text


@pytest.mark.parametrize("role", ["capacity", "cable_capacity"])
def test_a_named_column_reaches_the_price_list_and_leaves_the_other_files_alone(role):
    town()
    layer("plant.gpkg", [house(0, 10, id="works", capacity=99)])
    pipes("label,q_max,list price,net price")
    problem = read(f"{PLANTS} --column {role}=q_max --column name=label --column 'price=list price'")
    assert problem.cables[1] == hybrid.Cable("thick", capacity=500, price=20)
    assert problem.root_capacity == {"works": 99}


def test_one_workbook_holds_the_sites_and_two_price_lists():
    book = openpyxl.Workbook()
    for row in ("name", "x (m)", "y (m)", "demand"), ("works", 0, 0, 0), ("a", 100, 0, 70):
        book.active.append(row)
    for title, price in ("steel", 30), ("plastic", 20):
        sheet = book.create_sheet(title)
        for row in ("name", "capacity", "price"), ("thin", 50, 10), ("thick", 500, price):
            sheet.append(row)
    book.save("all.xlsx")
    assert cost("all.xlsx --cables all.xlsx --sheet plastic") == 2000
    assert cost(LIST.replace("pipes.csv", "all.xlsx") + " --sheet steel") == 4000
    for sheets, message in (("", "steel, plastic each hold"), ("--sheet steel --sheet wood", "no sheet 'wood'")):
        with pytest.raises(hybrid.InputError, match=message):
            read(f"all.xlsx --cables all.xlsx {sheets}")


def test_a_table_of_demands_is_joined_by_id(caplog):
    town(key="storeys", a=1, b=2)
    table("loads.csv", "Demand (MW);ID", "0,03;b", "0,04;a", "0,5;gone")
    assert cost(f"{MAP} --demands loads.csv") == STREET and "1 rows name no site" in caplog.text
    sites("storeys", 1, 2)
    assert cost(f"{LIST} --demands loads.csv") == STRING
    for rows, message in (
        (["a,40"], "b has no demand"),
        (["a,40", "a,1", "b,3"], "line 3: 'a' has a demand on line 2 too"),
        (["x,1"], "no column holds the ids"),
    ):
        table("loads.csv", "id,demand", *rows)
        with pytest.raises(hybrid.InputError, match=message):
            read(f"{MAP} --demands loads.csv")


def test_a_named_root_without_demand_is_not_called_unconnected(caplog):
    town()
    layer("homes.gpkg", [house(0, 10, id="works", demand=0), house(100, 10, id="a", demand=40)])
    assert cost("roads.gpkg --buildings homes.gpkg --cables pipes.csv --root works") == 1200 and not caplog.text


@pytest.mark.parametrize("label", ["Grand Total", "Summe", "Subtotal north", "Total:"])
@pytest.mark.parametrize("place", [3, 4])
def test_a_row_of_sums_is_refused(label, place):
    rows = ["name,x,y,prize", "a,0,0,400", "b,1,0,800", "c,2,0,0"]
    table("sites.csv", *rows[:place], f"{label},,,1200", *rows[place:])
    with pytest.raises(hybrid.InputError, match=f"line {place + 1}: this row holds the sums"):
        read("sites.csv --problem prize-tree")
    table("sites.csv", *rows, f"{label},5,1,70")
    assert label in read("sites.csv --problem prize-tree").nodes.labels


def test_areas_among_points_are_no_sites_unless_they_say_so(caplog):
    turbines = [house(0, 1000 * number, name=f"T{number}", kind="turbine") for number in (1, 2)]
    areas = [block(-5, -5, 5, 5, name="hub", kind="substation"), block(600, 200, 900, 500, name="wreck")]
    layer("farm.gpkg", [*turbines, *areas])
    assert list(read("farm.gpkg --capacity 5").nodes.labels) == ["T1", "T2", "hub"] and "wreck" in caplog.text
    town()
    layer("homes.gpkg", [house(100, 10), house(200, 10), block(40, 5, 50, 15), block(-50, -50, 300, 50)])
    assert len(read(MAP).terminals) == 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--facilities homes.gpkg --budget 5", "--facilities and --budget .* leave one out"),
        ("--diameter 3 --hop-limit 2", "--diameter and --hop-limit .* leave one out"),
    ],
)
def test_two_options_that_do_not_combine(options, message):
    town(key="income")
    with pytest.raises(hybrid.InputError, match=message):
        read(f"roads.gpkg --buildings homes.gpkg --root-at {ROOT[0]},{ROOT[1]} {options}")


@pytest.mark.parametrize(
    "roads",
    [
        [street((0, 0), (100, 0), existing=True, capacity=20), street((0, 0), (100, 0), (200, 0), existing=False)],
        [street((0, 0), (150, 0), existing=True, capacity=20), street((0, 0), (200, 0), existing=False)],
        [street((200, 0), (0, 0), existing=False), street((0, 0), (70, 0), (200, 0), existing=True, capacity=20)],
    ],
)
def test_a_full_pipe_does_not_hide_its_street(roads):
    town(roads)
    assert cost(MAP) == STREET


def test_a_pipe_with_room_serves_the_buildings_of_its_street():
    town([street((0, 0), (200, 0), existing=False), street((0, 0), (200, 0), existing=True, capacity=50)])
    assert cost(MAP) == STREET - 1000


def test_the_full_link_is_named():
    town([street((0, 0), (100, 0), existing=True, capacity=50, name="Mill Lane"), street((100, 0), (200, 0))])
    reason = hybrid.solve(read(MAP)).stop_reason
    assert "a, b can be reached only over the existing link" in reason and "Mill Lane at 47.0000" in reason
    assert reason.endswith("at most 50 kW of a demand of 70 kW")


def test_links_that_are_full_only_for_whole_demands_are_named_too():
    edges = [(0, 1, 1), (0, 2, 1), (1, 3, 1), (2, 3, 1)]
    problem = hybrid.CapacitatedTree(edges, root=0, demands={1: 1, 3: 7}, existing={(0, 1): 4, (0, 2): 4})
    assert "the capacity of the existing link (0, 1)" in hybrid.solve(problem).stop_reason


def test_an_edge_list_rates_its_existing_links():
    rows = ["from,to,length_m,existing,capacity", "works,a,100,yes,1", "a,b,100,no,", "works,b,300,no,"]
    table("links.csv", *rows)
    assert cost("links.csv --capacity 5 --root works") == 300
    table("links.csv", *rows, "a,works,100,no,")
    with pytest.raises(hybrid.InputError, match=r"line 5: .*may need either"):
        read("links.csv --capacity 5")


def test_a_plan_from_a_root_on_the_street_is_a_map_again(caplog):
    town([street((0, 0), (200, 0), cost_per_m=2)], key="homes", a=2, b=3)
    first = read(f"roads.gpkg --buildings homes.gpkg --root-at {ROOT[0]},{ROOT[1]}")
    hybrid.write_plan(first, hybrid.solve(first), "plan.geojson")
    layer("cabinets.gpkg", [house(150, -5, id="c", opening_cost=10)])
    words = "plan.geojson --streets-where kind=street --buildings-where kind=building,root --column cost= "
    words += "--column demand=homes --facilities cabinets.gpkg --facility-capacity 48"
    read(words)
    assert "paid again by each" in caplog.text
    for root in ("", f"--root-at {ROOT[0]},{ROOT[1]}"):
        assert cost(f"{words} --column rate= {root}") == 10 + 155 + 2 * 65
