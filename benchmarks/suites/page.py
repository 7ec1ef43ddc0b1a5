"""The web page of a town's plan in Chromium: how soon it opens, and how smoothly it moves."""

import shutil
import tempfile
import time
from functools import partial
from pathlib import Path

import hybrid
from benchmarks.suites.districts import grid_town
from benchmarks.suites.job import Inputs, Job, Record
from benchmarks.suites.maps import ROOTS, read_features

_FRAMES = 120
_NEXT_FRAME = "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"
# The pointer is held down, and goes round a circle by one step in each frame.
_DRAG = """async frames => {
    const canvas = document.querySelector("#map canvas");
    const start = performance.now();
    for (let frame = 0; frame < frames; frame++) {
        const place = {clientX: 300 + 80 * Math.cos(frame / 8), clientY: 300 + 80 * Math.sin(frame / 8)};
        canvas.dispatchEvent(new PointerEvent("pointermove", {pointerId: 1, ...place}));
        await new Promise(requestAnimationFrame);
    }
    return 1000 * frames / (performance.now() - start);
}"""


def browse(data: Path, town: str, cables: Path) -> Record:
    """The slowest rate of frames counts, from the whole town to a few streets."""
    from playwright.sync_api import sync_playwright

    if town == "grid":
        features, root = grid_town(5000)
        problem, _ = read_features(features, root_at=root, cables=cables, demand=10)
    else:
        problem = hybrid.read(data / "streets" / f"{town}.osm.gz", root_at=ROOTS[town], cables=cables, demand=10)
    result = hybrid.solve(problem, time_limit=2, threads=1)
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as driver:
        path = Path(folder, "plan.html")
        hybrid.write_plan(problem, result, path)
        browser = driver.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-background-networking"]
        )
        page = browser.new_page(viewport={"width": 1400, "height": 900}, offline=True)
        start = time.perf_counter()
        page.goto(path.as_uri())
        page.evaluate(_NEXT_FRAME)
        opening = time.perf_counter() - start
        rates = []
        for _ in range(4):
            page.mouse.move(380, 300)
            page.mouse.down()
            view = page.evaluate("planMap.camera.x")
            rates.append(page.evaluate(_DRAG, _FRAMES))
            assert page.evaluate("planMap.camera.x") != view
            page.mouse.up()
            page.keyboard.press("+")
            page.keyboard.press("+")
            page.wait_for_timeout(500)
        buildings = (problem.nodes.kinds or []).count("building")
        return {"buildings": buildings, "file": path.stat().st_size / 1e6, "opening": opening, "frames": min(rates)}


def jobs(inputs: Inputs) -> list[Job]:
    cables = inputs.reference / "cables" / "heat-steps.csv"
    return [
        Job({"town": town}, partial(browse, inputs.data, town, cables), 200.0) for town in ("north-bayreuth", "grid")
    ]
