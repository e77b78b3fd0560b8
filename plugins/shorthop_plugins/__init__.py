"""The built-in placement plugins. Each imports `shorthop.plugin` and nothing else of Shorthop."""
