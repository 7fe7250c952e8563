import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def corpora():
    """The folder that holds `data/` and `expected/`."""
    folder = os.environ.get("RULESTORE_CORPORA")
    if not folder:
        pytest.skip("RULESTORE_CORPORA does not name a folder of real corpora")
    return Path(folder)
