"""`shorthop plugins`: what is installed, and what is wrong with those that do not load."""

from collections.abc import Iterator, Sequence

from rich.text import Text

from shorthop.model import Json
from shorthop.planning.calls import guarded
from shorthop.planning.registry import PluginError, installed, load
from shorthop.report.lines import BAD, Cell, columns, text


def entries() -> list[Json]:
    return [_entry(name) for name in installed()]


def _entry(name: str) -> Json:
    package = installed()[name].dist
    entry: Json = {
        "name": name,
        "package": f"{package.name} {package.version}" if package else "",
        "summary": "",
        "algorithms": [],
        "options": [],
        "batch": False,
        "error": None,
    }
    try:
        with guarded(name):
            plugin = load(name)
            fields = plugin.options.model_fields
            return entry | {
                "summary": str(plugin.summary),
                "algorithms": list(map(str, plugin.algorithms)),
                "options": [field.alias or own for own, field in fields.items()],
                "batch": bool(plugin.batch),
            }
    except PluginError as error:
        return entry | {"error": str(error)}


def table(found: Sequence[Json]) -> Iterator[Text]:
    rows: list[Sequence[Cell]] = [
        (
            entry["name"],
            entry["package"],
            ", ".join(entry["algorithms"]),
            text(f"broken: {entry['error']}", BAD) if entry["error"] else entry["summary"],
        )
        for entry in found
    ]
    yield from columns(("NAME", "PACKAGE", "ALGORITHMS", "SUMMARY"), rows)
