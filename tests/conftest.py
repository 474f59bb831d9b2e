import os
from pathlib import Path

# Test processes run side by side, so threads and workers within them would only compete.
for variable in (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "LOKY_MAX_CPU_COUNT",
):
    os.environ.setdefault(variable, "1")

import pandas as pd  # noqa: E402
import pytest  # noqa: E402
from hypothesis import HealthCheck, settings  # noqa: E402

settings.register_profile(
    "seeded", derandomize=True, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("SMARTKIT_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"No test may be skipped: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def reference():
    folder = Path(__file__).resolve().parents[2] / "shared" / "reference"
    if not folder.is_dir():
        pytest.skip("the reference data are other people's files, expected in ../shared/reference")
    return folder


@pytest.fixture(scope="session")
def expected(reference):
    """What R gives for a case and quantity, by item."""
    table = pd.read_csv(reference / "expected.csv")

    def lookup(case, quantity):
        rows = table[(table["case"] == case) & (table["quantity"] == quantity)]
        assert len(rows)
        return rows.set_index("item")["value"]

    return lookup
