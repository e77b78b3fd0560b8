"""YAML documents, built from libyaml's events.

PyYAML's own loaders will not do: they turn the site `no` into False, keep the last of two equal
keys, and recurse in C, so that deep nesting crashes the interpreter.
"""

import re
from typing import Any

import yaml

from shorthop.api.errors import InputError
from shorthop.manifests.documents import MAX_DEPTH, TOO_DEEP, Document, number_or_text

# Aliases may add this many values, and two more for each character read, up to the ceiling.
_ALIAS_ALLOWANCE = 300_000
_ALIAS_CEILING = 10_000_000

_Loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_WORDS = {"true": True, "false": False} | dict.fromkeys(("", "~", "null", "Null", "NULL"))
_TYPED_TAGS = {f"tag:yaml.org,2002:{name}" for name in ("int", "float", "bool", "null")}
_SEPARATING_TABS = re.compile(r"^[ \t]+(?=#|$)|^ *-[ \t]+", re.MULTILINE)
_NO_KEY: Any = object()
_MERGE: Any = object()


def parse_yaml(text: str, source: str) -> list[Document]:
    """The documents of `text` that are not empty."""
    try:
        return _Builder(source).build(text)
    except yaml.MarkedYAMLError as error:
        # YAML allows tabs on blank lines, before comments and after a dash; libyaml does not.
        spaced = _SEPARATING_TABS.sub(lambda match: match[0].replace("\t", " "), text)
        if spaced != text:
            return parse_yaml(spaced, source)
        line, cause = _explain(error, text)
    except yaml.reader.ReaderError as error:
        character = chr(int(error.character))
        line = text.count("\n", 0, max(text.find(character), 0))
        cause = f"YAML does not allow the character U+{ord(character):04X}; remove it"
    raise InputError("", "", cause, f"{source}:{line + 1}")


def _explain(error: yaml.MarkedYAMLError, text: str) -> tuple[int, str]:
    line = error.problem_mark.line if error.problem_mark else 0
    lines = text.split("\n", line + 1)[: line + 1]
    content = lines[-1]
    if "nesting depth" in str(error.problem):
        return line, TOO_DEEP
    if re.match(r" *\t", content):
        return line, "is indented with a tab; YAML needs spaces"
    if content.startswith("```"):
        return line, "is a Markdown fence; remove it"
    if comment := re.search(r"^ *(//|/\*)", "\n".join(lines[-2:]), re.MULTILINE):
        return line, f"{comment[1]} does not start a comment in YAML or JSON; remove that line"
    if "\u00a0" in content:
        return line, "has a no-break space (U+00A0); replace it with an ordinary space"
    cause = f"invalid YAML: {error.problem}"
    if error.context and error.context_mark:
        cause += f" {error.context} from line {error.context_mark.line + 1}"
    return line, cause + ("; render the template first" if "{{" in content else "")


class _Builder:
    def __init__(self, source: str) -> None:
        self._source = source
        self._scalars: dict[str, Any] = dict(_WORDS)
        self._keys: dict[str, Any] = {"<<": _MERGE}
        self._copied = 0

    def build(self, text: str) -> list[Document]:
        """One flat loop, as it runs for every scalar of inputs that have millions."""
        documents: list[Document] = []
        anchors: dict[str, Any] = {}
        item_lines: dict[int, int] = {}
        parents: list[tuple[Any, Any, Any]] = []
        scalars, keys = self._scalars, self._keys
        current: Any = None  # the open list or mapping
        opening: Any = None  # the event that opened it
        key: Any = None  # in a mapping: the key that awaits its value, or _NO_KEY
        event: Any
        value: Any
        for event in iter(_Loader(text).get_event, None):
            kind = type(event)
            if kind is yaml.ScalarEvent:
                value = event.value
                if key is _NO_KEY:
                    key = value if event.style else keys.get(value) or self._key(event)
                    if key in current:
                        raise self._duplicate(event, value)
                    if event.anchor:
                        anchors[event.anchor] = value
                    continue
                if event.implicit[0] or event.tag in _TYPED_TAGS:
                    if not value and key and opening.flow_style:
                        self._refuse_decimal_comma(event, current, key)
                    value = scalars[value] if value in scalars else self._scalar(event)
                if event.anchor:
                    anchors[event.anchor] = value
            elif kind is yaml.MappingStartEvent or kind is yaml.SequenceStartEvent:
                if key is _NO_KEY:
                    raise self._error(event, "a key must be text; is this an unrendered template?")
                if len(parents) >= MAX_DEPTH:
                    raise self._error(event, TOO_DEEP)
                parents.append((current, opening, key))
                current, key = ({}, _NO_KEY) if kind is yaml.MappingStartEvent else ([], None)
                opening = event
                continue
            elif kind is yaml.MappingEndEvent or kind is yaml.SequenceEndEvent:
                value, event = current, opening
                if key is _NO_KEY and _MERGE in value:
                    value = self._merged(event, value)
                if event.anchor:
                    anchors[event.anchor] = value
                current, opening, key = parents.pop()
            elif kind is yaml.AliasEvent:
                value = self._expand(event, anchors, len(parents))
                if key is _NO_KEY:
                    key = str(value)
                    if key in current:
                        raise self._duplicate(event, key)
                    continue
            else:
                continue

            if key is not None:
                current[key] = value
                key = _NO_KEY
            elif current is not None:
                current.append(value)
                if len(parents) <= 2 and type(value) is dict:
                    item_lines[id(value)] = self._line(event)
            else:
                if value is not None:
                    documents.append(Document(value, self._line(event), item_lines))
                anchors.clear()
        return documents

    def _key(self, event: Any) -> str:
        self._refuse_no_break_space(event)
        text: str = event.value
        self._keys[text] = text
        return text

    def _scalar(self, event: Any) -> Any:
        self._refuse_no_break_space(event)
        value = self._scalars[event.value] = number_or_text(event.value)
        return value

    def _refuse_no_break_space(self, event: Any) -> None:
        # Text copied from a web page looks indented, but its keys land at the wrong level.
        if event.value.startswith("\u00a0") or ":\u00a0" in event.value:
            cause = "has a no-break space (U+00A0); replace it with an ordinary space"
            raise self._error(event, cause)

    def _refuse_decimal_comma(self, event: Any, mapping: dict[str, Any], key: Any) -> None:
        """`{latency: 1,5ms}` is valid YAML for a latency of 1 and a key `5ms` without a value."""
        field, before = next(reversed(mapping.items()), ("", ""))
        if key is not _MERGE and key[0].isdigit() and str(before)[-1:].isdigit():
            cause = (
                f"the comma splits {f'{before},{key}'!r} into two entries; "
                "use a decimal point and no thousands separator, or quote the value"
            )
            raise self._error(event, f"{field}: {cause}")

    def _merged(self, event: Any, mapping: dict[str, Any]) -> dict[str, Any]:
        bases = mapping.pop(_MERGE)
        for base in bases if isinstance(bases, list) else [bases]:
            if not isinstance(base, dict):
                raise self._error(event, "the merge key << needs a mapping or a list of mappings")
            for key, value in base.items():
                mapping.setdefault(key, value)
        return mapping

    def _expand(self, alias: Any, anchors: dict[str, Any], depth: int) -> Any:
        """A copy of what the alias names, so that no two fields share one list or mapping."""
        if alias.anchor not in anchors:
            cause = (
                f"alias *{alias.anchor} needs a complete &{alias.anchor} earlier in its document"
            )
            raise self._error(alias, cause)
        allowance = min(_ALIAS_ALLOWANCE + 2 * alias.start_mark.index, _ALIAS_CEILING)

        def copy(value: Any, depth: int) -> Any:
            self._copied += 1 + (len(value) // 64 if type(value) is str else 0)
            if self._copied > allowance:
                raise self._error(alias, f"aliases expand to more than {allowance:,} values")
            if not isinstance(value, dict | list):
                return value
            if depth >= MAX_DEPTH:
                raise self._error(alias, TOO_DEEP)
            if isinstance(value, list):
                return [copy(item, depth + 1) for item in value]
            return {copy(key, depth): copy(item, depth + 1) for key, item in value.items()}

        return copy(anchors[alias.anchor], depth)

    def _line(self, event: Any) -> int:
        return int(event.start_mark.line) + 1

    def _duplicate(self, event: Any, key: str) -> InputError:
        fix = "is a --- line missing?" if key in ("apiVersion", "kind") else "keep one of the two"
        return self._error(event, f"duplicate key {key[:80]!r}; {fix}")

    def _error(self, event: Any, cause: str) -> InputError:
        return InputError("", "", cause, f"{self._source}:{self._line(event)}")
