"""`shorthop plan -o html`: one page that asks the network for nothing."""

from shorthop.report.page.document import page

__all__ = ["page"]
