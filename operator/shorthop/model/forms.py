"""Checks that raw JSON has the form its reader expects, and names the field where it does not.

Each form takes the value and whether to be `strict`. That is for what no API server has checked:
it also refuses misspelt fields and words. As in Kubernetes, a null field is an absent one.
"""

from collections.abc import Callable
from difflib import get_close_matches

from shorthop.api.errors import FieldError, suggest

Form = Callable[[object, bool], None]

_MAX_UNKNOWN_FIELDS = 16


def _wrong(value: object, wanted: str) -> FieldError:
    if value is None:
        return FieldError("", f"is blank; it should be {wanted}")
    if isinstance(value, dict | list):
        found = "a mapping" if isinstance(value, dict) else "a list"
        return FieldError("", f"should be {wanted}, not {found}; check its indentation and dashes")
    return FieldError("", f"should be {wanted}, not {repr(value)[:80]}")


def _below(step: str, error: FieldError) -> FieldError:
    dot = "." if error.field and not error.field.startswith("[") else ""
    return FieldError(f"{step}{dot}{error.field}", error.cause)


def text(value: object, strict: bool) -> None:
    if not isinstance(value, str):
        raise _wrong(value, "text")


def scalar(value: object, strict: bool) -> None:
    """Text, or what an unquoted YAML value has become."""
    if isinstance(value, dict | list):
        raise _wrong(value, "a single value")


def integer(value: object, strict: bool) -> None:
    if type(value) is not int or abs(value) >= 2**31:
        raise _wrong(value, "a whole number of at most 32 bits")


def boolean(value: object, strict: bool) -> None:
    if not isinstance(value, bool):
        raise _wrong(value, "true or false")


def word(*known: str) -> Form:
    def check(value: object, strict: bool) -> None:
        text(value, strict)
        if strict and value and value not in known:
            raise FieldError("", f"unknown value {value!r}{suggest(str(value), known)}")

    return check


def list_of(form: Form) -> Form:
    def check(value: object, strict: bool) -> None:
        if not isinstance(value, list):
            raise _wrong(value, "a list")
        for index, item in enumerate(value):
            try:
                form(item, strict)
            except FieldError as error:
                raise _below(f"[{index}]", error) from None

    return check


def scalar_map(value: object, strict: bool) -> None:
    """Labels, annotations or quantities."""
    if not isinstance(value, dict):
        raise _wrong(value, "a mapping")
    for key, item in value.items():
        if not isinstance(key, str):
            raise FieldError(str(key), "a key should be text; put it in quotes")
        if isinstance(item, dict | list):
            raise _below(key, _wrong(item, "a single value"))


def fields(required: str = "", unread: str = "", /, *, closed: bool = False, **forms: Form) -> Form:
    """A mapping. `required` and `unread` are names with spaces between.

    Kubernetes keeps adding fields, so an unknown one is refused only if it looks like a slip, or
    if the mapping is `closed`.
    """
    needed, known = required.split(), {*forms, *unread.split()}

    def check(value: object, strict: bool) -> None:
        if not isinstance(value, dict):
            raise _wrong(value, "a mapping")
        if strict and (unknown := sorted(map(str, value.keys() - known))):
            _refuse_slips(unknown, sorted(known), closed or len(unknown) > _MAX_UNKNOWN_FIELDS)
        for name in needed:
            if value.get(name) in (None, "", []):
                raise FieldError(name, "must not be empty" if name in value else "is required")
        for name, item in value.items():
            if item is not None and name in forms:
                try:
                    forms[name](item, strict)
                except FieldError as error:
                    raise _below(name, error) from None

    return check


def _refuse_slips(unknown: list[str], known: list[str], closed: bool) -> None:
    for name in unknown:
        if closed or get_close_matches(name, known, n=1, cutoff=0.8):
            raise FieldError(name, f"unknown field{suggest(name, known)}")
