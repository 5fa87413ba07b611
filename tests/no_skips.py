"""The option `--no-skips`, for CI: there a skipped test means that a tool was not installed."""

import pytest


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption("--no-skips", action="store_true", help="fail if any test is skipped")


def pytest_sessionfinish(session: pytest.Session) -> None:
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if session.config.getoption("--no-skips") and reporter and reporter.stats.get("skipped"):
        reporter.write_line("\n--no-skips: a skipped test fails this run", red=True)
        session.exitstatus = session.exitstatus or pytest.ExitCode.TESTS_FAILED
