import os

from hypothesis import HealthCheck, settings

from support.real import NEEDS_DATA

# Otherwise each of the many processes that the tests start would compile xlmort again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

settings.register_profile(
    "quick", derandomize=True, max_examples=40, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")


def pytest_terminal_summary(terminalreporter):
    """So that a green run is not taken for a match with the figures that need outside data."""
    skipped = sum(NEEDS_DATA in str(report.longrepr) for report in terminalreporter.stats.get("skipped", []))
    if skipped:
        terminalreporter.write_line(
            f"{skipped} skipped for lack of outside data. See docs/development.md#outside-data."
        )
