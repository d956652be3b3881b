"""Telling what a file can cause from what it cannot. Only the former may exclude a subject."""

import configparser
import errno
import gzip
import struct
import traceback
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pipeline.errors import InputError, SetupError

_OF_THE_PATH = {errno.ENOENT, errno.ENOTDIR, errno.EISDIR, errno.ELOOP, errno.ENAMETOOLONG}
_OF_THE_PATH |= {errno.EACCES, errno.EPERM}
_OF_THE_CONTENT = (
    ValueError,
    LookupError,
    ArithmeticError,
    EOFError,
    SyntaxError,  # of a workbook's XML
    configparser.Error,
    gzip.BadGzipFile,
    struct.error,
    zipfile.BadZipFile,
    zlib.error,
)
# Raised inside a parser, these mean that it choked on the content. Raised where we call it, they
# mean that the installed version lacks what we asked for.
_VAGUE = (Exception, RuntimeError, AssertionError, TypeError, AttributeError, UnboundLocalError)
_PARSERS = ("bioread", "h5py", "mne", "openpyxl", "scipy.io", "wfdb", "zipfile")


class BadFile(InputError):
    """A refusal whose `fault` can be told without its remedy. Neither ends in a full stop."""

    def __init__(self, where: str, fault: str, remedy: str) -> None:
        super().__init__(where, fault, remedy)
        self.where, self.fault, self.remedy = where, fault, remedy

    def __str__(self) -> str:
        return f"{self.where}: {self.fault}. {self.remedy}."


class NotARecording(BadFile):
    """An intact file that holds no recording, such as a report. Beside one, it is skipped."""


def cut_short(where: str) -> BadFile:
    remedy = "Copy or export it again, or end the line if the value is whole"
    return BadFile(where, "the file looks truncated within its last value", remedy)


def bad_field(path: Path, name: str) -> BadFile:
    fault = f"the header's field '{name}' is missing or cannot be read"
    return BadFile(path.name, fault, "Correct the header, or export the file again")


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Turn what a damaged file makes a library raise into an `InputError` that names the file.

    A fault of the machine or the installation becomes a `SetupError`. Anything else, such as a
    scheduler's time limit or a lack of memory, passes through.
    """
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        # The library's own words stay out of the messages: they may quote a patient's name.
        kind = type(error).__name__
        if isinstance(error, OSError) and error.errno in _OF_THE_PATH:
            raise InputError(f"{path.name}: {error.strerror}. Check the path.") from error
        if _is_damage(error):
            raise InputError(
                f"{path.name}: the file is damaged or truncated ({kind}). Copy or export it again."
            ) from error
        if isinstance(error, OSError) and error.errno:
            raise SetupError(
                f"The system failed while {path.name} was read: {error.strerror}. "
                "Mend that, and run again."
            ) from error
        if isinstance(error, ImportError | TypeError | AttributeError | NotImplementedError):
            raise SetupError(
                f"A library failed while {path.name} was read ({kind}), and may be too old. Run "
                'pip install --upgrade -c constraints.txt ".[devices]" in the tiltcast checkout.'
            ) from error
        raise


def _is_damage(error: Exception) -> bool:
    if isinstance(error, _OF_THE_CONTENT):
        return True
    if type(error) is OSError:
        return error.errno in (None, errno.EINVAL)  # a parser's own, or a seek to nowhere
    *_, (frame, _) = traceback.walk_tb(error.__traceback__)
    source = frame.f_globals.get("__name__", "")
    if isinstance(error, NotImplementedError):
        return source.startswith("zipfile")  # a garbled method of compression
    its_own = type(error).__module__.startswith(_PARSERS)
    return its_own or (type(error) in _VAGUE and source.startswith(_PARSERS))
