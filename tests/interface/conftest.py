from functools import cache

import pytest

from tests.interface.cases import run_case


@pytest.fixture(scope="session")
def ran(tmp_path_factory):
    """A function from the name of a case to what its commands did. Each case is run only once."""
    return cache(lambda case: run_case(case, tmp_path_factory.mktemp("case") / "commands"))
