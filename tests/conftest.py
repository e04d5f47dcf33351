import os
import platform

import pytest

# The same code as `clockwright compile` makes, so that nothing is compiled twice.
if platform.machine() == "x86_64":
    os.environ |= {"NUMBA_CPU_NAME": "x86-64-v2", "NUMBA_CPU_FEATURES": ""}


@pytest.fixture(scope="session", autouse=True)
def _own_cache(tmp_path_factory):
    """Cell tables are measured afresh, and stay out of the user's cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        yield
