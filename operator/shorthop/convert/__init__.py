"""Files that users already have, turned into Shorthop resources as commented YAML to edit."""

from shorthop.convert.importer import import_network
from shorthop.convert.scaffolding import scaffold

__all__ = ["import_network", "scaffold"]
