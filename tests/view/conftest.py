"""A real Chromium, and runs to show in it."""

import shutil
from collections.abc import Iterator
from pathlib import Path

import pytest
from playwright.sync_api import Browser, Page, sync_playwright

from tests.view.runs import simulated

_QUIET_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@pytest.fixture(scope="module")  # No wider: Playwright holds the thread's event loop meanwhile.
def browser() -> Iterator[Browser]:
    found = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    if (program := next(found, None)) is None:
        pytest.skip("chromium is not on PATH")
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=program, args=_QUIET_FLAGS)
        yield chromium
        chromium.close()


@pytest.fixture
def page(browser: Browser) -> Iterator[Page]:
    """A tab, in which a script's error fails the test."""
    context = browser.new_context(viewport={"width": 1280, "height": 900})
    errors = []
    context.on("weberror", lambda failure: errors.append(failure.error))
    yield context.new_page()
    context.close()
    assert errors == []


@pytest.fixture(scope="session")
def eventful_run(tmp_path_factory: pytest.TempPathFactory) -> Path:
    """The demo's three clusters: head 2 lies from 40 s to 100 s, and 14 is down from 50 to 60."""
    faults = (
        "faults=[{at: 40s, kind: spike, node: 2, offset: 10ms, for: 60s},"
        " {at: 50s, kind: kill, node: 14, for: 10s}]"
    )
    folder = tmp_path_factory.mktemp("eventful")
    return simulated("demo", folder, faults, "duration=2min", "sample_every=1s")
