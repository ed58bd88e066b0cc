import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of real data and published figures."""
    folder = os.environ.get("OUTSURV_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs real data: set OUTSURV_DATA to the folder that holds it")
    return Path(folder)


@pytest.fixture(scope="session")
def hmd_period(data):
    import outsurv

    return outsurv.read(data / "hmd/period.zip")


@pytest.fixture(scope="session")
def hmd_counts(data):
    import outsurv

    return outsurv.read(data / "hmd/counts.zip")


@pytest.fixture(scope="module")
def client():
    """A client of a Dask cluster of two workers on this machine."""
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client
