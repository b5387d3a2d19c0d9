import shutil

import pytest

from tests.support.backend import issuer_of
from tests.support.postgres import Postgres


@pytest.fixture(scope="session")
def postgres():
    with Postgres() as server:
        yield server


@pytest.fixture(params=["sqlite", "postgresql"])
def db(request, tmp_path):
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path}/records.db"
    return request.getfixturevalue("postgres").new_database()


@pytest.fixture(scope="session")
def issuer(keys):
    return issuer_of(keys)


@pytest.fixture
def own_keys(keys, tmp_path):
    return shutil.copytree(keys, tmp_path / "keys")
