"""Durations, quantities, bandwidths and distances: read from text, and written for messages."""

import math
import re
from decimal import Decimal
from functools import lru_cache

_NUMBER = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)"
_MS_PER_UNIT = {
    unit: Decimal(factor)
    for unit, factor in {
        "ns": "0.000001",
        "us": "0.001",
        "\u00b5s": "0.001",
        "\u03bcs": "0.001",
        "ms": "1",
        "s": "1000",
        "m": "60000",
        "h": "3600000",
    }.items()
}
_DECIMAL = {"n": -9, "u": -6, "m": -3, "": 0, "k": 3, "M": 6, "G": 9, "T": 12, "P": 15, "E": 18}
_BINARY: dict[str, int] = {
    f"{prefix}i": 1024 ** (power + 1) for power, prefix in enumerate("KMGTPE")
}
_SUFFIX = r"[KMGTPE]i|[eE][-+]?[0-9]{1,2}|[numkMGTPE]?"
_LARGE_SUFFIX = r"[KMGTPE]i|[eE]\+?[0-9]{1,2}|[kMGTPE]?"
_BIT_RATE = r"([kKMGT]?)(?:bps|bit/s|b/s)"
_BYTES = r"([kKMGT]?|[KMGT]i)B"

# The CRDs carry these patterns, so they keep to what both Python and Go's RE2 understand.
DURATION_PATTERN = rf"^(?: *{_NUMBER} *(?:{'|'.join(_MS_PER_UNIT)}))+ *$"
BANDWIDTH_PATTERN = rf"^ *{_NUMBER} *(?:{_BIT_RATE}|{_LARGE_SUFFIX}) *$"
SIZE_PATTERN = rf"^ *{_NUMBER} *(?:{_BYTES}|{_LARGE_SUFFIX}) *$"
DISTANCE_PATTERN = rf"^ *({_NUMBER}) *(m|km) *$"


def _text(value: object, what: str, example: str) -> str:
    if value is None or (isinstance(value, str) and not value.strip()):
        raise ValueError(f"is blank; write {what} such as {example}")
    if isinstance(value, bool) or not isinstance(value, str | int | float) or len(str(value)) > 64:
        raise ValueError(f"must be {what} such as {example}")
    text = " ".join(str(value).split())
    if text.startswith(("-", "\u2212")):
        raise ValueError(f"{text!r} is negative")
    if re.search(r"[0-9],[0-9]", text):
        raise ValueError(f"{text!r} has a comma; use a decimal point and no thousands separator")
    return text


def parse_duration_ms(value: object) -> float:
    """Milliseconds from `250us`, `0.4 ms`, `2s` or `1m30s`."""
    return _duration_ms(_text(value, "a duration", "5ms"))


@lru_cache(maxsize=4096)
def _duration_ms(text: str) -> float:
    if re.fullmatch(_NUMBER, text):
        raise ValueError(f"{text!r} has no unit; write {text}ms, or use us or s")
    if not re.match(DURATION_PATTERN, text):
        raise ValueError(f"{text!r} is not a duration such as 250us, 5ms or 2s")
    parts = re.findall(rf"({_NUMBER}) *([^0-9. ]+)", text)
    return float(sum(Decimal(number) * _MS_PER_UNIT[unit] for number, unit in parts))


def parse_quantity(value: object) -> Decimal:
    """A Kubernetes quantity. Unlike the client's parser, it refuses `1K` and `NaN`."""
    return _quantity(_text(value, "a quantity", "500m or 2Gi"))


@lru_cache(maxsize=4096)
def _quantity(text: str) -> Decimal:
    match = re.fullmatch(rf"\+?({_NUMBER})({_SUFFIX})", text)
    if not match:
        raise ValueError(f"{text!r} is not a quantity such as 500m, 200k or 2Gi")
    number, suffix = Decimal(match[1]), match[2]
    if suffix in _BINARY:
        return number * _BINARY[suffix]
    return number.scaleb(_DECIMAL[suffix] if suffix in _DECIMAL else int(suffix[1:]))


def parse_bandwidth(value: object) -> float:
    """Bits per second from `100M`, `100Mbps` or `1 Gbit/s`."""
    text = _text(value, "a bandwidth", "100M")
    if not re.match(BANDWIDTH_PATTERN, text):
        raise ValueError(f"{text!r} is not a bandwidth in bit/s such as 200k, 100M or 1Gbit/s")
    return _spelled_out(text, _BIT_RATE)


def parse_size(value: object) -> float:
    """Bytes from `200k`, `1Mi` or `12 MB`."""
    text = _text(value, "a size", "200k")
    if not re.match(SIZE_PATTERN, text):
        raise ValueError(f"{text!r} is not a size in bytes such as 200k, 12M or 1Mi")
    return _spelled_out(text, _BYTES)


def _spelled_out(text: str, unit: str) -> float:
    short = re.sub(f"{unit}$", lambda match: "k" if match[1] == "K" else match[1], text)
    return float(_quantity(short.replace(" ", "")))


def parse_distance_m(value: object) -> float:
    """Metres from `400m` or `5km`."""
    text = _text(value, "a distance", "400m")
    match = re.match(DISTANCE_PATTERN, text)
    if not match:
        raise ValueError(f"{text!r} is not a distance with a unit, such as 400m or 5km")
    return float(Decimal(match[1]) * (1000 if match[2] == "km" else 1))


def format_number(value: float, places: int = 3) -> str:
    """A decimal without trailing zeros or an exponent."""
    text = f"{value:.{places}f}"
    return text.rstrip("0").rstrip(".") if places else text


def format_ms(latency_ms: float) -> str:
    """`41 ms`, for messages."""
    return f"{format_number(latency_ms)} ms" if math.isfinite(latency_ms) else "unknown"


def format_bandwidth(bits_per_second: float) -> str:
    """`100 Mbit/s`, for messages."""
    for prefix in "TGMk":
        if bits_per_second >= (scale := 10 ** _DECIMAL[prefix]):
            return f"{format_number(bits_per_second / scale)} {prefix}bit/s"
    return f"{format_number(bits_per_second)} bit/s"


def format_bytes(size: float) -> str:
    """`512Mi`, as a pod's requests would say it."""
    for suffix, scale in reversed(_BINARY.items()):
        if size >= scale:
            return f"{format_number(size / scale, 2)}{suffix}"
    return format_number(size)
