import pytest

from support.portfolio import Fund


@pytest.fixture(scope="session")
def fund(tmp_path_factory):
    return Fund(tmp_path_factory.mktemp("fund"))
