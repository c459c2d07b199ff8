"""Finding and decoding the files that a scenario names."""

import codecs
import os
import re
import stat
from pathlib import Path

from ..base.errors import ScenarioError

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
UNDECODED = "\ufffd"  # stands for bytes in an unknown encoding


def find_file(name: str, folder: Path) -> Path:
    """The path of `name`, which is relative to `folder` and may have been typed on Windows."""
    path = folder / os.path.expanduser(name.replace("\0", UNDECODED))
    return path if os.path.exists(path) else Path(str(path).replace("\\", "/"))


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):  # a pipe or a device may never end
            raise ScenarioError("is a folder" if path.is_dir() else "is not a regular file")
        if status.st_size > limit:
            raise ScenarioError(f"is {status.st_size / 2**20:.1f} MB, over the limit of {limit // 2**20} MB")
        return path.read_bytes()
    except FileNotFoundError:
        raise ScenarioError("no such file") from None
    except OSError as error:
        raise ScenarioError(f"cannot be read: {error.strerror}") from None


def read_text(path: Path, limit: int) -> str:
    """The text of a UTF-8, UTF-16, UTF-32 or Windows-1252 file, with plain newlines."""
    data = read_bytes(path, limit)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ScenarioError("is a workbook or an archive, not text; save a sheet as CSV")
    text = decode(data).lstrip("\ufeff").rstrip("\x1a\0")
    if not text or text.isspace():
        raise ScenarioError("the file is empty")
    if "\0" in text:
        raise ScenarioError("is not a text file; save it as UTF-8")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def decode(data: bytes) -> str:
    """Bytes as text. Those that are not Unicode are read as Windows-1252."""
    encoding = _encoding(data)
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            return data.decode(encoding, "replace")
    return re.sub(rb"[\x80-\xff]+", _as_utf8, data).decode()


def _as_utf8(run: re.Match[bytes]) -> bytes:
    try:
        return run[0].decode().encode()
    except UnicodeDecodeError:
        # Western words have few accents in a row, so a longer run is another script's code page.
        return (run[0].decode("cp1252", "replace") if len(run[0]) < 4 else UNDECODED).encode()


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:1000]
    if head[1::2].count(0) > len(head) / 4:
        return "utf-16-le"
    return "utf-16-be" if head[::2].count(0) > len(head) / 4 else "utf-8"
