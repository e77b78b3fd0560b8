from tests.cli.support import shorthop, use_plugins

__all__ = ["shorthop", "use_plugins"]
