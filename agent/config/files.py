"""The one place where users' files are read, and where output files are replaced."""

import codecs
import gc
import gzip
import json
import os
import re
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from shutil import copyfileobj
from tempfile import TemporaryFile
from typing import Any, BinaryIO

from agent.errors import InputError, log, shown

MAX_BYTES = 64 * 2**20
# More distinct links than this fit no file of that size. Parsed, so many would take gigabytes.
_MOST_JSON_ENTRIES = 6_000_000
_MOST_JSON_OBJECTS = 3_000_000

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_SAVE_AS_CSV = "save the table as CSV"
_UNPACK = "unpack it, since only gzip is read as it is"
# How a file starts, what that makes it, and the cure.
_BINARY = [
    (rb"(?s)PK\x03\x04.*(xl/|Content_Types|opendocument)", "a spreadsheet", _SAVE_AS_CSV),
    (rb"\xd0\xcf\x11\xe0", "a spreadsheet", _SAVE_AS_CSV),
    (rb"PK\x03\x04", "a ZIP archive", _UNPACK),
    (
        rb"BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|\x28\xb5\x2f\xfd|(?s:.{257})ustar[ \0]",
        "an archive",
        _UNPACK,
    ),
    (
        rb"MATLAB \d\.\d MAT-file",
        "a MATLAB .mat file",
        "write a case as text with savecase('case.m', loadcase('case.mat')), "
        "or a matrix with writematrix",
    ),
    (rb"\x93NUMPY", "a NumPy .npy file", "write it as text with numpy.savetxt"),
    (rb"\x89HDF|CDF[\x01\x02\x05]", "an HDF5 or netCDF file", _SAVE_AS_CSV),
    (rb"PAR1\x15", "a Parquet file", _SAVE_AS_CSV),
    (rb"\x80[\x02-\x05]", "a Python pickle, which is never loaded", _SAVE_AS_CSV),
]
_DECLARED = re.compile(rb"\s*<\?xml[^>]*encoding=[\"']([\w.-]+)")


def read_text(path: Path, encoding: str | None = None) -> str:
    """The file's text, unzipped and decoded, with every line ending in a bare newline."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
        if data.startswith(b"\x1f\x8b") and len(data) <= MAX_BYTES:
            data = gzip.GzipFile(fileobj=BytesIO(data)).read(MAX_BYTES + 1)
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{path}: the gzip data is damaged: copy the file again") from None
    except OSError as error:
        raise InputError(f"{path}: cannot read it ({error.strerror}): check the path") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path}: holds more than 64 MiB, the limit: use a part of it")
    for start, kind, cure in _BINARY:
        if re.match(start, data[:4096]):
            raise InputError(f"{path}: this is no text file, but {kind}: {cure}")
    text = _decode(data, path, encoding).lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise InputError(f"{path}: this is no text file: save it as CSV or JSON, in UTF-8")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _decode(data: bytes, path: Path, encoding: str | None) -> str:
    encoding = _marked_encoding(data) or encoding
    try:
        return data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"{path}: unknown encoding {shown(encoding)}: try utf-8") from None
    except UnicodeError:
        if encoding:
            raise InputError(f"{path}: not valid {encoding}: save it as UTF-8") from None
    if declared := _DECLARED.match(data):
        return _decode(data, path, declared[1].decode())
    if b"\0" not in data:
        log.warning("%s: not UTF-8, so read as Windows-1252: check accented names", path)
    return data.decode("cp1252", errors="backslashreplace")


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if data[1:2] == data[3:4] == b"\0" and data[0]:
        return "utf-16-le"
    if data[0:1] == data[2:3] == b"\0" and data[1]:
        return "utf-16-be"
    return None


def parse_json(text: str, source: object) -> Any:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        merged = dict(pairs)
        if len(merged) < len(pairs):
            key = Counter(key for key, _ in pairs).most_common(1)[0][0]
            raise InputError(f"{source}: key {shown(key)} stands twice in one object: keep one")
        return merged

    if text.count("[") + text.count("{") > _MOST_JSON_ENTRIES:
        raise InputError(f"{source}: holds over 6 million lists and objects: use a part of it")
    if text.count("{") > _MOST_JSON_OBJECTS:
        raise InputError(f"{source}: holds over 3 million objects: use a part of it")
    try:
        with _without_collection():
            return json.loads(text, object_pairs_hook=without_repeats)
    except MemoryError:
        raise InputError(f"{source}: does not fit the memory: use a part of it") from None
    except json.JSONDecodeError as error:
        raise InputError(f"{source}: {_json_fault(text, error)}") from None
    except RecursionError:
        raise InputError(f"{source}: the JSON is nested too deeply: check the file") from None
    except InputError:
        raise
    except ValueError:
        raise InputError(f"{source}: a number has thousands of digits: the limit is 1e18") from None


@contextmanager
def _without_collection() -> Iterator[None]:
    """JSON has no cycles, and looking for them takes most of a large file's time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _json_fault(text: str, error: json.JSONDecodeError) -> str:
    before, after = text[: error.pos].rstrip(), text[error.pos : error.pos + 200]
    line = error.lineno
    if not before and not after:
        return "it is empty, where JSON is expected"
    if not before and re.search(r"^(---|[\w-]+ *:( |$))", text[:4096], re.MULTILINE):
        return (
            "this is YAML, where JSON is expected: convert it with "
            'python3 -c "import json, sys, yaml; print(json.dumps(yaml.safe_load(sys.stdin)))" '
            "< net.yaml > net.json"
        )
    if not before and re.search(r"^(\[\[|[\w-]+ *= )", text[:4096], re.MULTILINE):
        return "this is TOML, where JSON is expected: `launcher init ring` prints an example"
    if after.startswith(("//", "/*", "#")):
        fault = "JSON allows no comments: remove this one"
    elif after.startswith("```"):
        fault = "this is a Markdown fence: remove the lines that begin with ```"
    elif "trailing comma" in error.msg or (before.endswith(",") and after.startswith(("]", "}"))):
        if before.endswith(","):
            line = before.count("\n") + 1
        fault = "JSON allows no trailing comma: remove it"
    elif after.startswith(("'", "“", "”", "„")):
        fault = 'JSON needs straight double quotes: write "like this"'
    elif not after:
        fault = "the JSON ends early: add the missing bracket or brace"
    else:
        fault = f"broken JSON at column {error.colno} ({error.msg.lower()}): correct it"
    return f"line {line}: {fault}"


def check_output(path: Path, force: bool) -> None:
    """Refuse an output that cannot be written or would be lost, before any work is done."""
    try:
        if path.is_dir():
            raise InputError(f"{path}: is a folder: name a file")
        if not path.parent.is_dir():
            raise InputError(f"{path}: the folder {path.parent} does not exist: create it first")
        if path.is_file() and path.stat().st_size and not force:
            raise InputError(f"{path}: exists already: choose another name, or add --force")
    except OSError as error:
        raise _unwritable(path, error) from None


def check_writable(path: Path, force: bool) -> None:
    """Refuse now what a thread would find out only when the agent is running."""
    check_output(path, force)
    try:
        if path.is_file() or not path.exists():
            TemporaryFile(dir=path.resolve().parent).close()
    except (OSError, RuntimeError) as error:  # the latter for a loop of links
        cause = getattr(error, "strerror", error)
        raise InputError(f"{path}: cannot write it ({cause}): choose another place") from None


@contextmanager
def replacing(path: Path, force: bool) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only if the block ends without an error."""
    check_output(path, force)
    try:
        if path.exists() and not path.is_file():  # a pipe or a device
            with path.open("wb") as file:
                yield file
            return
        target = path.resolve()
        # It has no name while the work goes on, so that even SIGKILL leaves nothing behind.
        with TemporaryFile(dir=target.parent) as spool:
            yield spool
            spool.seek(0)
            _replace(target, spool)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise _unwritable(path, error) from None


def _replace(target: Path, content: BinaryIO) -> None:
    draft = target.with_name(f".{os.urandom(6).hex()}.part")
    try:
        with draft.open("wb") as file:
            copyfileobj(content, file)
        if target.exists():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def write_bytes(path: Path, content: bytes, force: bool) -> None:
    """The file appears whole or not at all."""
    if os.path.lexists(path):
        with replacing(path, force) as file:
            file.write(content)
        return
    # A new file needs no spool, which an export would pay for hundreds of times.
    check_output(path, force)
    try:
        _replace(path, BytesIO(content))
    except OSError as error:
        raise _unwritable(path, error) from None


def write_text(path: Path, text: str, force: bool) -> None:
    write_bytes(path, text.encode(), force)


def _unwritable(path: Path, error: OSError) -> InputError:
    return InputError(f"{path}: cannot write it ({error.strerror}): choose another place")
