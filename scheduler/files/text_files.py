"""Text as editors and spreadsheets save it: byte-order marks, UTF-16, code pages, any line ends."""

import codecs
import os
import re
import tomllib
from typing import Any

from scheduler.errors import InputError, describe

FilePath = str | os.PathLike[str]

MAX_SETTINGS_BYTES = 4 << 20

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or a zip archive; save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "a workbook; save the sheet as CSV",
    b"\x1f\x8b": "compressed; unpack it first",
}
_UNDECODED = re.compile("[\udc80-\udcff]+")
_WESTERN = re.compile("[À-ÖØ-öø-ÿµ°±²€\xa0\u2013\u2014\u2018\u2019\u201c\u201d]{1,2}")

_TOML_TOKEN = re.compile(
    r'"""(?:\\.|[^\\])*?"""' r"|'''.*?'''" r'|"(?:\\.|[^"\\\n])*"' r"|'[^'\n]*'|#[^\n]*"
    r"|(?P<fence>^```\w*$)|(?P<space>[\xa0\u202f\u2009\u3000])|(?P<minus>[\u2212\u2013])",
    re.DOTALL | re.MULTILINE,
)  # fmt: skip
_TOML_MENDS = (
    (r"[\u2018\u2019\u201c-\u201e]", 'use straight quotes (")'),
    (r"=\s*[-+]?[\d. ]+,\d", "write numbers with a decimal point and no separators"),
    (r'".*\\', "put a path with backslashes in single quotes"),
    (r"=\s*(#.*)?$", "give the key a value, or remove the line"),
    (r"=\s*(True|False|TRUE|FALSE)\b", "write true or false in lower case"),
    (r"=\s*[-+]?[\d.]+\s*[a-df-zA-DF-Z%]", "write the number without its unit"),
    (r"=\s*(?!true|false)[A-Za-z]", "put text in quotes"),
    (r"^\s*[\w-]+\s*:", "write key = value"),
)


def read_bytes(path: FilePath, max_bytes: int) -> bytes:
    """Reads a file or a pipe, and gives up as soon as it is known to be too long."""
    if "\0" in os.fspath(path):
        raise InputError(f"{describe(os.fspath(path))} is not a file name")
    with open(path, "rb") as file:
        blocks, size = [], os.fstat(file.fileno()).st_size
        room = max_bytes if size <= max_bytes else -1
        while room >= 0 and (block := file.read(max(size, 1 << 20))):
            blocks.append(block)
            room -= len(block)
    if room < 0:
        raise InputError(f"{path}: larger than the limit of {max_bytes >> 20} MiB")
    return b"".join(blocks)


def decode(data: bytes, path: FilePath, encoding: str | None = None) -> tuple[str, bool]:
    """The text with \\n line ends, and whether Windows-1252 had to be assumed.

    Bytes of any other code page stay as surrogates, since they do no harm in a comment or a
    title: check the text that matters with `is_undecoded`.
    """
    for magic, what in _NOT_TEXT.items():
        if data.startswith(magic):
            raise InputError(f"{path}: this is not text but {what}")
    encoding = encoding or _wide_encoding(data)
    try:
        text = data.decode(encoding) if encoding else data.decode("utf-8", "surrogateescape")
    except LookupError:
        raise InputError(f"unknown encoding {describe(encoding)}; try cp1252 or utf-8") from None
    except UnicodeError as error:
        raise InputError(f"{path}: damaged, or not in {encoding} ({error})") from None
    western = not text.isascii() and _looks_western(text)
    if western:
        text = _UNDECODED.sub(lambda run: _as_western(run[0]), text)
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n"), western


def is_undecoded(text: str) -> bool:
    return _UNDECODED.search(text) is not None


def read_text(path: FilePath) -> str:
    """A small text file, whatever saved it."""
    text, _ = decode(read_bytes(path, MAX_SETTINGS_BYTES), path)
    _refuse_undecoded(text, path)
    return text


def read_toml(path: FilePath) -> dict[str, Any]:
    """TOML that may have been pasted from a web page. An error quotes the line."""
    text, _ = decode(read_bytes(path, MAX_SETTINGS_BYTES), path)
    plain = _TOML_TOKEN.sub(_plain_token, text)
    _refuse_undecoded(plain, path)
    try:
        return tomllib.loads(plain)
    except RecursionError:
        raise InputError(f"{path}: nested too deeply") from None
    except ValueError as error:
        place = re.search(r"line (\d+)", str(error))
        line = plain.split("\n")[int(place[1]) - 1 if place else -1].strip()
        mend = next((f"; {mend}" for sign, mend in _TOML_MENDS if re.search(sign, line[:200])), "")
        raise InputError(f"{path}: {error} in {describe(line)}{mend}") from None


def _plain_token(token: re.Match[str]) -> str:
    if token[0].startswith("#"):
        return ""
    return {"fence": "", "space": " ", "minus": "-"}.get(token.lastgroup or "", token[0])


def _refuse_undecoded(text: str, path: FilePath) -> None:
    if run := _UNDECODED.search(text):
        line = text.count("\n", 0, run.start()) + 1
        raise InputError(f"{path}, line {line}: unknown text encoding; save the file as UTF-8")


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > len(head) // 4:
            return encoding
    return None


def _as_western(run: str) -> str:
    return run.encode("utf-8", "surrogateescape").decode("cp1252", "replace")


def _looks_western(text: str) -> bool:
    """Western words have an accent here and there; other scripts give long runs of high bytes."""
    found = False
    for run in _UNDECODED.finditer(text):
        beside = text[max(run.start() - 1, 0) : run.start()] + text[run.end() : run.end() + 1]
        letters = _as_western(run[0])
        in_word = any(c.isascii() and c.isalpha() for c in beside)
        if not _WESTERN.fullmatch(letters) or (len(letters) > 1 and not in_word):
            return False
        found = True
    return found
