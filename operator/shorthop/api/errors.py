"""Errors in what users wrote."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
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


@contextmanager
def reading(field: str) -> Iterator[None]:
    """Attribute any fault in the block to `field`, in front of the path that it already has."""
    try:
        yield
    except FieldError as error:
        raise FieldError(".".join(filter(None, (field, error.field))), error.cause) from None
    except ValueError as error:
        raise FieldError(field, str(error)) from None
    except KeyError as error:
        raise FieldError(field, f"{error} is required") from None
    except (TypeError, AttributeError, IndexError):
        raise FieldError(field, "has the wrong type; check its indentation and dashes") from None


def suggest(name: str, known: Iterable[str]) -> str:
    """The end of an "unknown name" message: the nearest known name, or a short list of them."""
    names = sorted(known)
    by_lower = {option.lower(): option for option in names}
    if nearest := get_close_matches(name.lower(), by_lower, n=1):
        return f"; did you mean {by_lower[nearest[0]]!r}?"
    return f"; choose from {', '.join(names)}" if 0 < len(names) <= 12 else ""
