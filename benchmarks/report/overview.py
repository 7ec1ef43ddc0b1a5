"""One row for each of the main suites."""

from statistics import median

from benchmarks import saved_runs
from benchmarks.report.cells import Table, share
from benchmarks.scores import gap

_SUITES = {
    "loaded-towns": "[Pipes and cables in towns](benchmarks/loads.md#towns-with-loads)",
    "choices": "[With a choice of customers or plants](benchmarks/loads.md#customers-plants-and-physics)",
    "physics": "[With a voltage or pressure drop](benchmarks/loads.md#customers-plants-and-physics)",
    "large-farms": "[Wind farms of 100 to 175 turbines](benchmarks/loads.md#wind-farms)",
    "borders": "[Wind farms with obstacles](benchmarks/loads.md#wind-farms)",
    "loaded-sites": "[Loads on thousands of sites](benchmarks/loads.md#thousands-of-sites)",
    "protected": "[Protected networks](benchmarks/networks.md#protected-networks)",
    "prizes": "[Prize trees](benchmarks/networks.md#prizes)",
    "streets": "[Streets without loads](benchmarks/networks.md#streets)",
    "sites": "[Sites without loads](benchmarks/networks.md#sites)",
    "published": "[The papers' instances](benchmarks/published.md#the-five-published-tables)",
    "pace": "[Steiner trees](benchmarks/published.md#steiner-trees)",
}


def overview() -> Table:
    table = []
    for suite, title in _SUITES.items():
        own = [record for record in saved_runs.read(suite) if record.get("solver", "hybrid") == "hybrid"]
        gaps = [record["gap"] if "gap" in record else gap(record) for record in own]
        proven = f"{gaps.count(0):,} of {len(gaps):,}"
        table.append({"Suite": title, "Proven": proven, "Median gap": share(median(gaps)), "Worst": share(max(gaps))})
    return table
