import pytest
from threadpoolctl import threadpool_limits


@pytest.fixture(autouse=True, scope="module")
def one_thread():
    """statsmodels' small matrices are many times slower on several threads."""
    with threadpool_limits(1):
        yield
