"""How quick the page is with a long history, on SQLite: python -m benchmarks.web_page [--jobs 100000]"""

import argparse
import sqlite3
import statistics
import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from playwright.sync_api import Page

from benchmarks import pages
from tests.support.browser import chromium
from tests.support.cluster import Served

_COPIED = "stem, size, priority, ticket, fingerprint, round, notices, tally, made, source"
_FILL = f"""
WITH RECURSIVE counted(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM counted WHERE n < :count)
INSERT INTO jobs (id, name, folded_name, state, created, started, finished, {_COPIED})
SELECT lower(hex(randomblob(16))), 'order-' || n || '.pdf', 'order-' || n || '.pdf',
       iif(n % 100, 'done', 'failed'),
       created - 5 * (:count - n), started - 5 * (:count - n), finished - 5 * (:count - n), {_COPIED}
FROM (SELECT * FROM jobs LIMIT 1), counted
"""
_NO_MATCH = "#empty:has-text('No job matches')"


def median_ms(page: Page, action: Callable[[], object], shown: str) -> float:
    """Times an action on the queue's page, until what it should bring is shown."""
    times = []
    for _ in range(7):
        page.goto("/")
        page.wait_for_selector("#jobs tr")
        start = time.perf_counter()
        action()
        page.locator(shown).first.evaluate("shown => new Promise(done => requestAnimationFrame(done))")
        times.append(time.perf_counter() - start)
    return 1000 * statistics.median(times)


def timings(page: Page) -> dict[str, float]:
    def answered(route: str, action: Callable[[], object]) -> Callable[[], None]:
        def act() -> None:
            with page.expect_response(lambda response: route in response.url) as response:
                action()
            response.value.finished()

        return act

    def count() -> None:
        order = {"action": "delete", "match": {}, "count_only": True}
        assert page.request.post("/api/v1/queue/actions", data=order).json()["done"]

    choose = page.locator("#filter").select_option
    actions = {
        "open the page": (answered("/jobs?", page.reload), "#jobs tr"),
        "older jobs": (answered("before=", page.locator("#older").click), "#jobs tr"),
        "failed jobs only": (answered("failed", lambda: choose("failed")), "#jobs [data-state=failed]"),
        "jobs that need a decision": (answered("undecided=true", lambda: choose("undecided")), _NO_MATCH),
        "a search that finds nothing": (answered("absent", lambda: page.fill("#search", "absent")), _NO_MATCH),
        "count all jobs, to delete them": (count, "#jobs tr"),
    }
    return {name: median_ms(page, *action) for name, action in actions.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=100_000)
    columns = {}
    with tempfile.TemporaryDirectory() as name, Served(folder := Path(name)) as served, chromium() as browser:
        served.ended(served.client.submit(pages.write(folder / "label.pdf", "label"), {"dpi": 203})["id"])
        page = browser.new_context(base_url=served.url).new_page()
        for count in (200, parser.parse_args().jobs):
            with closing(sqlite3.connect(folder / "data/database/rip.sqlite", timeout=60)) as database, database:
                database.execute(_FILL, {"count": count})
            columns[f"{count:,} jobs"] = timings(page)
    print(f"| median time | {' | '.join(columns)} |\n| --- | --- | --- |")
    for row in next(iter(columns.values())):
        print(f"| {row} | {' | '.join(f'{column[row]:.0f} ms' for column in columns.values())} |")


if __name__ == "__main__":
    main()
