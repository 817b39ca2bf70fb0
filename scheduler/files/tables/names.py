"""What a column's heading says: its words and its unit."""

import re
import unicodedata

WATTS = {"w": 1.0, "mw": 1e-3, "uw": 1e-6, "nw": 1e-9, "pw": 1e-12}
SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "days": 86400.0}
HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
VOLTS = {"v": 1.0, "mv": 1e-3}
DECIBELS = ("db", "dbm", "dbw", "dbfs")
CONDITIONS = (*HERTZ, "ohm", "kohm", "m", "cm", "km", "deg")  # "915 MHz" or "2 m" names a column

_SPELLINGS = {
    **{unit: unit for unit in (*WATTS, *SECONDS, *VOLTS, *DECIBELS, *CONDITIONS)},
    **{unit: unit for unit in ("rad", "°c", "ma", "ua")},
    **dict.fromkeys(("%", "percent", "pct", "perc"), "%"),
    **dict.fromkeys(("sec", "secs", "second", "seconds"), "s"),
    **dict.fromkeys(("msec", "millis", "milliseconds"), "ms"),
    **dict.fromkeys(("usec", "micros", "microseconds"), "us"),
    **dict.fromkeys(("nanos", "nanoseconds"), "ns"),
    **dict.fromkeys(("lin", "linear"), "linear"),
    **dict.fromkeys(("bit/s/hz", "bits/s/hz", "bps/hz", "b/s/hz"), "bit/s/hz"),
    "minutes": "min",
    "hours": "h",
    "watts": "w",
    "fraction": "fraction",
}
_COLOUR_CODE = re.compile(r"\x1b\[[\d;]*m")
_BRACKETED = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]")
# A lone letter is a unit in "time_s" but a name in "node_s".
_QUANTITY = re.compile(r"t|time\w*|elapsed|[pv]?(in|out|dc|rf)(put)?|power|voltage|[xyz]|distance")


def clean_name(text: str) -> str:
    """A name without what saving added: padding, a spreadsheet's text mark, split accents."""
    name = _COLOUR_CODE.sub("", unicodedata.normalize("NFC", text))
    name = name.replace("\xa0", " ").strip().strip("\0\ufeff")
    if name.startswith('="') and name.endswith('"'):
        return name[2:-1]
    return name[1:] if name.startswith("'") and not name.endswith("'") else name


def unit_of(text: str) -> str | None:
    """The usual spelling, in lower case, if the text is a unit and nothing else."""
    plain = unicodedata.normalize("NFKC", text).strip(" ()[]").lower().replace("μ", "u")
    return _SPELLINGS.get(plain)


def words_of(heading: str) -> list[str]:
    text = unicodedata.normalize("NFKC", heading).replace("μ", "u")
    text = re.sub(
        r"dB|(?<![A-Za-z])[munp][WV]\b|[kMG]?Hz", lambda unit: f" {unit[0].lower()}", text
    )
    return re.findall(r"[^\W\d_]+|\d+|[%#]", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower())


def split_heading(heading: str) -> tuple[str, str | None]:
    """The name and unit: "Pin (dBm)" gives ("Pin", "dbm"), "pin_dbm" gives ("pin_dbm", "dbm")."""
    heading = clean_name(heading)
    for bracket in _BRACKETED.finditer(heading):
        if unit := unit_of(bracket[1]):
            return (heading[: bracket.start()] + heading[bracket.end() :]).strip() or heading, unit
    words = words_of(heading)
    for place in reversed(range(len(words))):
        word, before = words[place], words[place - 1] if place else ""
        unit = unit_of(word)
        if unit is None or (unit in CONDITIONS and before.isdigit()):
            continue
        if word == "%" or len(word) > 1 or _QUANTITY.fullmatch(before):
            return heading, unit
    return heading, None
