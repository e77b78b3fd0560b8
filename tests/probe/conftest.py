import pytest

from tests.probe.rig import Rig


@pytest.fixture(scope="package")
def rig(tmp_path_factory):
    """Three sites. `address` bypasses the relay."""
    with Rig(tmp_path_factory.mktemp("probes")) as rig:
        rig.cloud, rig.metro, rig.store = rig.start("cloud", "metro", "store")
        rig.address = (rig.relays[rig.cloud].probe_host, rig.port)
        yield rig
