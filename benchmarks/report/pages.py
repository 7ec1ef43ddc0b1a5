"""Putting the tables into the pages, each between `<!-- table NAME -->` and `<!-- end -->`."""

import re
from collections.abc import Callable
from pathlib import Path

from benchmarks import saved_runs
from benchmarks.report import rows, topics
from benchmarks.report.cells import Table, markdown
from benchmarks.report.overview import overview
from benchmarks.suites.job import Record

_ROOT = Path(__file__).parents[2]
PAGES = (_ROOT / "README.md", _ROOT / "docs" / "benchmarks.md", *sorted((_ROOT / "docs" / "benchmarks").glob("*.md")))

# Each table's suite, and what builds it from that suite's records.
TABLES: dict[str, tuple[str, Callable[[list[Record]], Table]]] = {
    "published": ("published", rows.published),
    "open-rows": ("published", rows.open_rows),
    "peers": ("peers", rows.peers),
    "headline": ("peers", rows.headline),
    "parts": ("parts", rows.parts),
    "vienna": ("vienna", rows.by_instance),
    "vienna-peers": ("vienna", rows.by_solver),
    "all-vienna": ("all-vienna", rows.by_solver),
    "networkx": ("all-vienna", rows.race_with_networkx),
    "pace": ("pace", rows.by_solver),
    "diameters": ("diameters", rows.diameters),
    "streets": ("streets", rows.by_instance),
    "maps": ("maps", topics.maps),
    "page": ("page", topics.page),
    "sites": ("sites", rows.by_instance),
    "mixed": ("mixed", rows.by_instance),
    "cliffs": ("cliffs", topics.cliffs),
    "long-lists": ("long-lists", rows.by_instance),
    "loads": ("loads", rows.by_solver),
    "loaded-sites": ("loaded-sites", rows.by_instance),
    "hard": ("hard", topics.hard),
    "cm": ("cm", rows.by_solver),
    "better-loads": ("better-loads", rows.open_rows),
    "farms": ("farms", topics.farms),
    "large-farms": ("large-farms", topics.large_farms),
    "borders": ("borders", topics.borders),
    "ways": ("ways", topics.ways),
    "loaded-towns": ("loaded-towns", rows.by_instance),
    "districts": ("districts", topics.districts),
    "growing-towns": ("growing-towns", topics.growing_towns),
    "choices": ("choices", topics.choices),
    "prize-district": ("prize-district", topics.prize_district),
    "physics": ("physics", topics.choices),
    "protected": ("protected", topics.protected),
    "protected-others": ("protected-others", topics.protected_others),
    "prizes": ("prizes", rows.prizes),
    "pcst-fast": ("pcst-fast", topics.pcst_fast),
    "prize-town": ("prize-town", topics.prize_town),
    "tours": ("tours", rows.tours),
    "growth": ("growth", topics.growth),
    "threads": ("threads", topics.threads),
    "stopping": ("stopping", topics.stopping),
    "start-up": ("start-up", topics.start_up),
}


def _table(name: str) -> Table:
    if name == "overview":
        return overview()
    suite, build = TABLES[name]
    records = saved_runs.read(suite)
    return build(records) if records else []


def rebuilt(text: str) -> str:
    """A table whose suite has no saved run stays as it is."""

    def filled(found: re.Match[str]) -> str:
        table = _table(found[1])
        return f"<!-- table {found[1]} -->\n\n{markdown(table)}\n<!-- end -->" if table else found[0]

    return re.sub(r"<!-- table (\S+) -->.*?<!-- end -->", filled, text, flags=re.S)
