"""Errors in what users wrote."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(Exception):
    """Bad input: the object ("EdgeApp default/faces"), its field, the cause and the file."""

    def __init__(self, subject: str, field: str, cause: str, source: str = "") -> None:
        super().__init__(subject, field, cause, source)
        self.subject = subject
        self.field = field
        self.cause = cause
        self.source = source

    @property
    def detail(self) -> str:
        """Field and cause alone, for a condition on the object itself."""
        return f"{self.field}: {self.cause}" if self.field else self.cause

    def __str__(self) -> str:
        return ": ".join(part for part in (self.source, self.subject, self.detail) if part)


class FieldError(ValueError):
    """A fault in one field, raised by code that does not know which object it is reading."""

    def __init__(self, field: str, cause: str) -> None:
        super().__init__(field, cause)
        self.field = field
        self.cause = cause

    def __str__(self) -> str:
        return f"{self.field}: {self.cause}" if self.field else self.cause


class reading:  # A class, as a generator would take four times as long for each of many objects.
    """Attribute any fault in the block to `field`, in front of the path that it already has.

    With `unless_named`, a fault that has a path keeps it as it is.
    """

    def __init__(self, field: str, *, unless_named: bool = False) -> None:
        self._field, self._unless_named = field, unless_named

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if error is None:
            return
        field = self._field
        if isinstance(error, FieldError):
            path = (error.field,) if self._unless_named and error.field else (field, error.field)
            field, cause = ".".join(filter(None, path)), error.cause
        elif isinstance(error, ValueError):
            cause = str(error)
        elif isinstance(error, KeyError):
            cause = f"{error} is required"
        elif isinstance(error, TypeError | AttributeError | IndexError):
            cause = "has the wrong type; check its indentation and dashes"
        elif isinstance(error, OverflowError | RecursionError):
            cause = "is too large, or nested too deeply"
        else:
            return
        raise FieldError(field, cause) from None


def suggest(name: str, known: Iterable[str]) -> str:
    """The end of an "unknown name" message: the nearest known name, or a short list of them."""
    names = sorted(known)
    by_lower = {option.lower(): option for option in names}
    if nearest := get_close_matches(name[:256].lower(), by_lower, n=1):
        return f"; did you mean {by_lower[nearest[0]]!r}?"
    return f"; choose from {', '.join(names)}" if 0 < len(names) <= 12 else ""


class Hints:
    """`suggest`, for the first few different names only: it compares with every known one."""

    _MOST = 20

    def __init__(self) -> None:
        self._given: dict[str, str] = {}

    def __call__(self, name: str, known: Iterable[str]) -> str:
        if name not in self._given and len(self._given) < self._MOST:
            self._given[name] = suggest(name, known)
        return self._given.get(name, "")
