"""Finds plugins by entry point, and checks each when it is first used."""

from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from shorthop.plugin import Options, Plugin

AUTO = "auto"
GENERAL = "general"
_GROUP = "shorthop.plugins"


class PluginError(Exception):
    """A plugin failed, which is not the same as finding no placement."""

    def __init__(self, plugin: str, cause: str) -> None:
        super().__init__(plugin, cause)

    def __str__(self) -> str:
        return f"plugin {self.args[0]} {self.args[1]}"


def describe(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"[:500]


@cache
def installed() -> dict[str, EntryPoint]:
    """The entry points by name. Another package cannot take over a built-in plugin's name."""
    found = sorted(
        entry_points(group=_GROUP), key=lambda e: e.module.startswith("shorthop_plugins.")
    )
    return dict(sorted({entry.name: entry for entry in found if entry.name != AUTO}.items()))


@cache
def load(name: str) -> Plugin[Any]:
    """Raises PluginError if the plugin cannot be imported or is not a Plugin."""
    try:
        plugin = installed()[name].load()()
    except (Exception, SystemExit) as error:
        raise PluginError(name, f"failed to load: {describe(error)}") from error
    if not isinstance(plugin, Plugin):
        raise PluginError(name, "is not a subclass of shorthop.plugin.Plugin")
    if not (isinstance(plugin.options, type) and issubclass(plugin.options, Options)):
        raise PluginError(name, "has `options` that are not a subclass of shorthop.plugin.Options")
    if not plugin.algorithms or isinstance(plugin.algorithms, str):
        raise PluginError(name, "needs a tuple of `algorithms` with at least one name")
    return plugin
