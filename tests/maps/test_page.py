"""The web page of a plan, as a client meets it in Chromium: on a desk, on a phone and on paper."""

import re
import shutil
from itertools import pairwise
from pathlib import Path

import pandas as pd
import pytest

import hybrid
from hybrid.cli import main
from hybrid.output.report import report
from tests.maps.drawing import HOMES, ROADS, frame, house, read, street

MARKUP = '<img src=x onerror="window.ran=1"></script><!-- $title'
PIPES = [hybrid.Cable("thin", capacity=1, price=100.5), hybrid.Cable("main", price=2000)]
DESK = {"viewport": {"width": 1200, "height": 700}}
PHONE = {"viewport": {"width": 390, "height": 800}, "has_touch": True, "is_mobile": True}
VIEW = "[planMap.camera.x, planMap.camera.y, planMap.camera.scale]"


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        pytest.skip("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path, args=["--disable-background-networking"])


@pytest.fixture
def opened(browser):
    """Opens the page of a problem. In the end, no page may have had an error or made a request."""
    faults = []

    def opened(problem, device=DESK, result=None, **options):
        hybrid.write_plan(problem, result or hybrid.solve(problem, threads=1), "plan.html", **options)
        page = browser.new_page(offline=True, **device)
        page.on("request", lambda request: request.url.startswith(("file:", "data:")) or faults.append(request.url))
        page.on("pageerror", faults.append)
        page.goto(Path("plan.html").absolute().as_uri())
        return page

    yield opened
    for context in browser.contexts:
        context.close()
    assert not faults


def town(**options):
    return read(ROADS + HOMES, **{"cables": PIPES, "trench": 10} | options)


def pixel(page, name, table="points"):
    """Where the window shows a point, or the middle of the first link of that name."""
    return page.evaluate(
        """([name, table]) => {
            const {names, places, lines} = planMap.plan[table];
            const shape = (places ?? lines)[names.indexOf(name)];
            const [x, y] = planMap.camera.toPixel((shape[0] + shape.at(-2)) / 2, (shape[1] + shape.at(-1)) / 2);
            const frame = planMap.canvas.getBoundingClientRect();
            return [frame.left + x, frame.top + y];
        }""",
        [name, table],
    )


def words(page, selector):
    return " ".join(page.inner_text(selector).split())


def test_the_summary_is_in_plain_words(opened):
    page = opened(town(), title="Heat for the valley", currency="EUR")
    text = words(page, "body")
    assert page.title() == "Heat for the valley" and re.search(r"\d+ [A-Z]\w+ 20\d\d", words(page, "header"))
    assert re.fullmatch(r"Cost 467,06\d\.\d\d EUR", words(page, ".headline"))
    assert "proven to be the cheapest" in text and "the plant, which is the star on the map, at 47.0000° N" in text
    assert "Digging costs 10 EUR for each m." in text and "Connected 3 buildings" in text
    assert not re.search(r"(?i)objective|feasible|\bbound\b|\broot\b|_", text)


def test_a_plan_without_a_proof_says_what_another_could_save(opened):
    problem = hybrid.HopTree(hybrid.Points([(0, 0), (3000, 0), (3000, 4000)]), root=0)
    result = hybrid.solve(problem)
    assert "not known how much better" in words(opened(problem, result=result.solution), "aside")
    result.status, result.bound = hybrid.Status.FEASIBLE, 6800.2
    assert "could save more than 200, or 2.9%" in words(opened(problem, result=result), "aside")
    assert "bound      6,800\n" in report(problem, result)


@pytest.mark.parametrize(
    ("options", "headline", "sums"),
    [
        ({"prize": 1000}, r"Profit 2,55\d\.\d\d EUR", r"Income 3,000.00 EUR Cost 44\d\.\d\d EUR"),
        ({"budget": 1000}, "Revenue 3", r"Cost 44\d\.\d\d EUR Budget 1,000.00 EUR"),
    ],
)
def test_profit_or_revenue_comes_first(opened, options, headline, sums):
    page = opened(read(ROADS + HOMES, **options), currency="EUR")
    assert re.fullmatch(headline, words(page, ".headline")) and re.fullmatch(sums, words(page, ".sums"))


def test_each_subtotal_of_the_bill_covers_the_network_once(opened):
    page = opened(town())
    rows = [row.split("\t") for row in page.locator(".bill .subtotal").all_inner_texts()]
    assert [row[:2] for row in rows] == [["Subtotal, pipes or cables", "445.0"], ["Subtotal, digging", "445.0"]]
    total = page.inner_text(".bill tfoot td")
    assert sum(float(row[3].replace(",", "")) for row in rows) == pytest.approx(
        float(total.replace(",", "")), abs=0.011
    )
    assert all(re.fullmatch(r"[\d,]+\.\d\d", cell) for cell in page.locator(".bill td:last-child").all_inner_texts())


def test_pointing_gives_one_box_with_the_name_first(opened):
    page = opened(read(ROADS + [home | {"load (kW)": 1200} for home in HOMES], cables=PIPES[1:]), currency="EUR")
    page.mouse.move(*pixel(page, "forge"))
    assert words(page, "#details") == "forge Kind Building Load 1,200 kW Way to the plant 245.0 m"
    page.mouse.move(*pixel(page, "Rise", "links"))
    assert re.fullmatch(r"Rise .* Length 70.0 m Load 1,200 kW .* Cost in all [\d,.]+ EUR", words(page, "#details"))
    page.mouse.move(400, 650)
    assert page.is_hidden("#details")


def test_a_phone_has_a_map_of_full_width_that_fingers_work(opened):
    page = opened(town(), PHONE)
    box = page.locator("#map").bounding_box()
    assert box["width"] == 390 == page.evaluate("document.documentElement.scrollWidth")
    assert page.locator("aside").bounding_box()["y"] >= box["y"] + box["height"]
    page.touchscreen.tap(*pixel(page, "chapel"))
    assert words(page, "#details").startswith("chapel") and len(page.evaluate("planMap.drawing.way")) == 5
    scale = page.evaluate(VIEW)[2]
    screen = page.context.new_cdp_session(page)
    for kind, spread in (("touchStart", 30), ("touchMove", 60), ("touchMove", 90)):
        fingers = [{"x": 195 + side * spread, "y": 250, "id": side + 1} for side in (-1, 1)]
        screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    screen.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    assert page.evaluate(VIEW)[2] == pytest.approx(3 * scale)


def test_a_search_zooms_to_a_building_and_marks_its_way(opened):
    page = opened(read([*ROADS, *HOMES, house(150, 20, id="b4", name="Café Müller")]))
    before = page.evaluate(VIEW)[2]
    page.fill("#search input", "no such house")
    assert "Nothing" in words(page, "#matches")
    page.fill("#search input", "MULLER cafe")
    page.keyboard.press("Enter")
    box = page.locator("#map").bounding_box()
    assert pixel(page, "Café Müller") == pytest.approx([box["width"] / 2, box["y"] + box["height"] / 2], abs=2)
    assert page.evaluate(VIEW)[2] > before and words(page, "#details").startswith("Café Müller")
    assert page.evaluate("planMap.drawing.way.length") == 3


def test_the_map_moves_and_keeps_its_shape_and_its_scale(opened):
    page = opened(town())
    page.mouse.move(400, 400)
    page.mouse.wheel(0, -200)
    page.set_viewport_size({"width": 950, "height": 500})
    page.wait_for_function("planMap.camera.width < 700")
    mill, forge = pixel(page, "mill"), pixel(page, "forge")
    assert (forge[0] - mill[0]) / (forge[1] - mill[1]) == pytest.approx(140 / 35, rel=0.01)
    metres = float(page.inner_text("#scale").removesuffix(" m"))
    assert page.locator("#scale").bounding_box()["width"] / metres == pytest.approx(
        (forge[0] - mill[0]) / 140, rel=0.01
    )
    page.mouse.move(300, 300)
    page.mouse.down()
    page.wait_for_timeout(600)
    page.mouse.move(350, 320, steps=3)
    page.mouse.up()
    page.keyboard.press("ArrowUp")
    assert pixel(page, "mill") == pytest.approx([mill[0] + 50, mill[1] + 20 + 80])


@pytest.mark.parametrize("device", [DESK, PHONE])
def test_twelve_sizes_have_twelve_colours_in_order_and_long_names_wrap(opened, device):
    names = [f"{'Pre-insulated_twin_pipe_' * 3}{size}" for size in range(1, 13)]
    cables = [hybrid.Cable(name, capacity=size, price=1e4 * size) for size, name in enumerate(names, 1)]
    homes = [house(20 * number, 10) for number in range(1, 13)]
    page = opened(read([street((0, 0), (300, 0)), *homes], cables=cables[::-1]), device)
    groups = page.evaluate("planMap.plan.colourings[0].groups")
    assert [group["name"] for group in groups] == names and len({group["colour"] for group in groups}) == 12
    edges = page.evaluate("[...document.querySelectorAll('td, li')].map(cell => cell.getBoundingClientRect().right)")
    assert max(edges) <= device["viewport"]["width"]


def test_links_are_coloured_by_loading_and_drop_or_as_loops(opened):
    cable = hybrid.Cable("NAYY", price=10, current=150, resistance=0.6)
    page = opened(town(cables=[cable], demand=10, voltage=400, max_voltage_drop="5%"))
    assert page.locator("option").all_inner_texts() == [f"Colour by {x}" for x in ("size", "loading", "voltage drop")]
    page.select_option("#colouring", index=2)
    assert "Substation" in words(page, "#legend") and "4 to 5%" in words(page, "#legend")
    ring = read([*ROADS, street((300, 90), (0, 90), (0, 0)), *HOMES], protect="all")
    assert {"Loop", "Spur"} <= set(opened(ring).locator("#legend span").all_inner_texts())


def test_obstacles_and_bends_are_drawn(opened):
    points = hybrid.Points([(0, 0), (10, 0)], obstacles=[[(4, -1), (6, -1), (6, 2), (4, 2)]])
    page = opened(hybrid.HopTree(points, root=0))
    assert "Obstacle" in words(page, "#legend") and page.evaluate("planMap.plan.links.lines[0].length") == 8


def test_a_plan_that_connects_nobody_has_a_page(opened):
    page = opened(read(ROADS + HOMES, prize=1))
    assert "Connected 0 of 3 buildings" in words(page, "aside")


def test_on_paper_the_map_stands_above_the_summary_and_the_bill(opened):
    page = opened(town(), title="Heat for the valley")
    page.pdf(path="plan.pdf", format="A4")
    pdf = Path("plan.pdf").read_bytes()
    assert b"/Subtype /Image" in pdf and len(re.findall(rb"/Type /Page\b", pdf)) <= 2
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 688, "height": 1000})
    boxes = [page.locator(name).bounding_box() for name in ("header", "#map", "#legend", ".headline", ".bill")]
    assert all(upper["y"] + upper["height"] <= lower["y"] + 1 for upper, lower in pairwise(boxes))
    assert max(box["x"] + box["width"] for box in boxes) <= 688 and page.is_hidden("#tools")


def test_names_stay_text(opened):
    cables = [hybrid.Cable(MARKUP, capacity=1, price=1), hybrid.Cable("main", price=2)]
    problem = read([*ROADS, *HOMES[1:], house(80, 10, id=MARKUP, note=MARKUP)], cables=cables)
    page = opened(problem, title=MARKUP, currency=MARKUP, columns="note")
    page.fill("#search input", "<img")
    assert words(page, "#matches") == MARKUP
    page.keyboard.press("Enter")
    assert all(MARKUP in words(page, part) for part in ("h1", "#details", "#legend", ".bill", ".headline"))
    assert page.evaluate("window.ran") is None and not page.locator("img").count()


def test_tiles_are_fetched_only_on_request_and_lie_under_the_plan(browser):
    problem = town()
    result = hybrid.solve(problem)
    hybrid.write_plan(problem, result, "plan.html")
    assert "openstreetmap" not in Path("plan.html").read_text(encoding="utf-8")
    hybrid.write_plan(problem, result, "plan.html", tiles=True)
    page = browser.new_page(offline=True, **DESK)
    page.route("https://**", lambda route: route.abort())
    page.goto(Path("plan.html").absolute().as_uri())
    # By the formula for slippy maps, this tile holds 47 N, 9 E.
    assert "https://tile.openstreetmap.org/18/137625/92202.png" in page.evaluate("[...planMap.drawing.tiles.keys()]")
    page.close()


def test_the_inputs_columns_reach_the_page_only_when_asked_for(capsys):
    frame(ROADS + [home | {"income": 987654, "owner": "Ms Secret"} for home in HOMES]).to_file("map.geojson")
    command = ["solve", "map.geojson", "--root-at", "47,9", "--column", "prize=income", "--plan", "plan.html"]
    assert main(command) == 0
    assert not re.search("987,?654|Secret|gravel", Path("plan.html").read_text(encoding="utf-8"))
    assert main([*command, "--plan-column", "income", "--plan-column", "Surface"]) == 0
    assert set(re.findall("987,?654|Secret|gravel", Path("plan.html").read_text("utf-8"))) == {"987654", "gravel"}
    assert main([*command, "--plan-column", "rent"]) == 2 and "no column 'rent'" in capsys.readouterr().err


def test_the_terminal_groups_its_digits_and_names_the_objective():
    problem = town()
    text = report(problem, hybrid.solve(problem), "EUR")
    assert re.search(r"objective  467,06\d\.\d\d EUR \(the cost\)", text) and "cost (EUR)" in text


def test_a_currency_may_not_contradict_the_input():
    problem = read([road | {"cost (EUR/m)": 5} for road in ROADS] + HOMES)
    result = hybrid.solve(problem)
    assert "EUR (the cost)" in report(problem, result) and "€ (the cost)" in report(problem, result, "€")
    with pytest.raises(hybrid.InputError, match="says USD, but the input's prices are in EUR"):
        hybrid.write_plan(problem, result, "plan.html", currency="USD")


def test_the_plant_is_not_counted_as_a_cabinet():
    homes = [house(5, 5, id="near"), *(house(290, y, id=f"h{y}") for y in (40, 50, 60))]
    problem = read(ROADS + homes, facilities=frame([house(302, 50, id="box", opening_cost=1)]))
    result = hybrid.solve(problem)
    hybrid.write_quantities(problem, result, "bill.csv")
    assert len(result.solution.open_facilities) == 2 and "open       box\n" in report(problem, result)
    assert pd.read_csv("bill.csv").set_index("item")["count"]["facilities"] == 1
