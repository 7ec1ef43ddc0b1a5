"""Rebuild the tables of the README and of the manual from the saved runs."""

from benchmarks.report.pages import PAGES, rebuilt

for page in PAGES:
    page.write_text(rebuilt(page.read_text(encoding="utf-8")), encoding="utf-8")
