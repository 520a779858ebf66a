import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

OUTSIDE = os.environ.get("QUICKLOOK_OUTSIDE_DATA") and Path(os.environ["QUICKLOOK_OUTSIDE_DATA"])
NO_OUTSIDE = "QUICKLOOK_OUTSIDE_DATA is not set"


@pytest.fixture(scope="session")
def outside(pytestconfig):
    """The folder of real files and independently computed values."""
    if not OUTSIDE:
        pytest.skip(NO_OUTSIDE)
    return (pytestconfig.invocation_params.dir / OUTSIDE).resolve()


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="fail the run if a test is skipped")


def pytest_configure(config):
    if OUTSIDE and not (config.invocation_params.dir / OUTSIDE).is_dir():
        raise pytest.UsageError(f"QUICKLOOK_OUTSIDE_DATA: {OUTSIDE} is not a folder")


def pytest_collection_finish():
    gc.freeze()  # or each full collection walks all that was imported


def pytest_sessionfinish(session):
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if session.config.getoption("--no-skips") and reporter.stats.get("skipped"):
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


def pytest_terminal_summary(terminalreporter, config):
    skipped = terminalreporter.stats.get("skipped", [])
    if count := sum(NO_OUTSIDE in str(report.longrepr) for report in skipped):
        terminalreporter.line(f"{count} skipped for want of outside data: see docs/validation.md")
    if skipped and config.getoption("--no-skips"):
        terminalreporter.line(f"FAILED: {len(skipped)} skipped, despite --no-skips", red=True)
