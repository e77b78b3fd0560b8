"""`shorthop plugins --check`: how a plugin did."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict

from rich.text import Text

from shorthop.conformance import Check, Verdict
from shorthop.model import Json
from shorthop.report.lines import BAD, FAINT, GOOD, Cell, columns, text

_MAX_FAILURES = 8


def verdict_json(verdict: Verdict) -> Json:
    return {
        "plugin": verdict.plugin,
        "passed": verdict.passed,
        "checks": [asdict(check) for check in verdict.checks.values()],
        "declined": verdict.declined,
    }


def verdict_table(verdict: Verdict) -> Iterator[Text]:
    yield from columns(
        ("CHECK", "RESULT", "CASES", "THE PLUGIN"), map(_row, verdict.checks.values())
    )
    if verdict.declined:
        yield from (Text(), *columns(("DECLINED SHAPE", "BECAUSE"), verdict.declined.items()))
    for check in (check for check in verdict.checks.values() if check.failures):
        yield from (Text(), text(f"Failed: {check.name}", BAD))
        yield from (text(f"  {failure}") for failure in check.failures[:_MAX_FAILURES])
        if (more := len(check.failures) - _MAX_FAILURES) > 0:
            yield text(f"  and {more} more, which -o json lists", FAINT)
    yield Text()
    yield text(f"{verdict.plugin} {'passes' if verdict.passed else 'fails'} the conformance check.")


def _row(check: Check) -> Sequence[Cell]:
    passed = text("passed", GOOD) if check.cases else text("no case", FAINT)
    result = text("failed", BAD) if check.failures else passed
    return check.name, result, str(check.cases), check.description
