import pytest
import yaml

from shorthop.api.network import EdgeNetworkSpec
from shorthop.api.schema import parse
from shorthop.convert import import_network


class Imported:
    """An import's output, read back through the schema by an ordinary YAML reader."""

    def __init__(self, text):
        self.notes = " ".join(line[2:] for line in text.splitlines() if line.startswith("# "))
        self.spec = parse(EdgeNetworkSpec, yaml.safe_load(text)["spec"])
        self.sites = {site.name: site for site in self.spec.sites}
        self.links = {" ".join(sorted(link.between)): link for link in self.spec.links}
        self.latencies_ms = {ends: link.latency_ms for ends, link in self.links.items()}
        assert len(self.links) == len(self.spec.links)


@pytest.fixture
def imported(tmp_path):
    def imported(content, **options):
        path = tmp_path / "network"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return Imported(import_network(str(path), **options))

    return imported
