"""The `general` plugin: any graph of components, in any mix of scales."""

from shorthop_plugins.general.plugin import General, GeneralOptions

__all__ = ["General", "GeneralOptions"]
