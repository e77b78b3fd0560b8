"""Names from other files, made into ones that Kubernetes accepts."""

import re
import unicodedata

_LABEL_VALUE = r"[A-Za-z0-9](?:[-A-Za-z0-9_.]{0,61}[A-Za-z0-9])?"
_ID_PATTERNS = (
    r"(?<![^\s(\[])([a-z][a-z0-9]*(?:-[a-z0-9]+)+|[a-z]+[0-9]+)(?![^\s)\],:])",  # eu-west-1, fra1
    r"[(\[]([a-z][a-z0-9]+)[)\]]",  # East US (eastus)
    r"(?i)(?<![-\w])([a-z]+(?:-[a-z]+)+-[0-9])(?![-\w])",  # EU-WEST-1, in a header in capitals
)
_UNACCENTED = str.maketrans(
    {"ß": "ss", "ø": "o", "Ø": "O", "ł": "l", "Ł": "L", "đ": "d", "Đ": "D", "æ": "ae", "Æ": "Ae"}
)


def site_name(text: str) -> str:
    """A label value: the text itself, the one identifier in it, or its words joined by dashes.

    It is empty for a text without Latin letters or digits.
    """
    text = unicodedata.normalize("NFKD", text.translate(_UNACCENTED)).strip()
    text = "".join(character for character in text if not unicodedata.combining(character))
    if re.fullmatch(_LABEL_VALUE, text):
        return text
    for pattern in _ID_PATTERNS:
        if len(found := re.findall(pattern, text)) == 1 and len(found[0]) <= 63:
            return str(found[0]).lower()
    return "-".join(re.findall(r"[A-Za-z0-9]+", text))[:63].rstrip("-")


def unique_label(text: str, taken: set[str], length: int = 63) -> str:
    """A DNS label like `text` that is not in `taken`, and from now on is."""
    stem = re.sub(r"[^-a-z0-9]+", "-", text.lower()).strip("-")
    label, number = stem[:length].rstrip("-"), 1
    while label in taken:
        number += 1
        label = f"{stem[: length - len(str(number)) - 1].rstrip('-')}-{number}"
    taken.add(label)
    return label
