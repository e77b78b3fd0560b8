"""`shorthop plugins --check`: seeded cases of every shape, and what a plugin must do with them."""

from shorthop.conformance.checks import Check, Verdict, check

__all__ = ["Check", "Verdict", "check"]
