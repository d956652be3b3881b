"""MATLAB files: LabChart's, the Task Force Monitor's or anyone's. Their variables tell which."""

import io
import math
import re
import struct
import warnings
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from pipeline.recordings import damage_messages, limits
from pipeline.recordings.blame import NotARecording, damaged
from pipeline.recordings.export import Export, Request, device_library, require_unpacked
from pipeline.recordings.formats import labchart_mat, matlab_messages, named_vectors, task_force
from pipeline.recordings.tables import text

_COMPRESSED = 15  # the type of an element in a file of version 5 to 7
_OBJECT = 17  # the class of a string, a datetime, a table and the like
_FILE_HEADER_BYTES = 128
_OPENING_BYTES = 1024  # enough for a variable's class, shape and name
_LONGEST_TEXT = 2**16  # in characters; labels and units are far shorter


@dataclass(frozen=True)
class _Element:
    """How a variable opens in a file of version 5 to 7."""

    opening: bytes  # unpacked, from its tag on
    is_compressed: bool
    byte_order: str

    def word(self, index: int) -> int:
        return int(struct.unpack_from(f"{self.byte_order}I", self.opening, 4 * index)[0])

    @property
    def size(self) -> int:
        return self.word(1)

    @property
    def is_object(self) -> bool:
        return self.word(4) & 0xFF == _OBJECT

    @property
    def object_name(self) -> str:
        """An object has no shape, so its name follows its class. A short one is within its tag."""
        short_length = self.word(6) >> 16
        start, length = (28, short_length) if short_length else (32, self.word(7))
        return self.opening[start : start + length].decode("latin1")


def recognises(path: Path, head: bytes) -> bool:
    if head.startswith(b"MATLAB") and head[126:128] in (b"IM", b"MI"):
        return True
    # Version 4 has no signature: it opens with its first variable's type, shape and name.
    for order in "<>" if len(head) > 20 else "":
        kind, _, _, imaginary, length = struct.unpack_from(f"{order}5I", head)
        name = head[20 : 20 + min(length, 64)]
        if kind < 1060 and imaginary < 2 and re.fullmatch(rb"[A-Za-z]\w*\0", name):
            return True
    return False


def read(path: Path, request: Request) -> Export:
    from scipy.io import loadmat
    from scipy.io.matlab import MatlabOpaque

    require_unpacked(path)
    if text.read_head(path).startswith(b"MATLAB 7.3"):
        with device_library("h5py", path).File(path, locking=False) as group:
            variables = _from_hdf5(path, group)
        if variables.keys() & {"datastart", *task_force.VARIABLES}:
            raise NotARecording(matlab_messages.export_saved_as_7_3().at(path.name))
        return named_vectors.read(path, variables, request)
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about names that occur twice
        try:
            limits.check_expansion(path, sum(e.size for e in _elements(file) if e.is_compressed))
            objects = [element.object_name for element in _elements(file) if element.is_object]
            shapes = _shapes(file)
        except (struct.error, zlib.error):
            raise damaged(path, damage_messages.variable_not_unpacked()) from None
        for shape in shapes.values():
            limits.check_samples(path, math.prod(shape))
        if "data" in shapes and shapes.keys() & {*labchart_mat.VARIABLES} - {"samplerate"}:
            variables = loadmat(file, variable_names=["data", *labchart_mat.VARIABLES])
            return labchart_mat.read(path, variables, request)
        if shapes.keys() & {"BeatToBeat", "RAW_SIGNALS"}:
            variables = loadmat(file, variable_names=task_force.VARIABLES, simplify_cells=True)
            return task_force.read(path, variables, request)
        if "data_block1" in shapes:
            raise NotARecording(matlab_messages.labchart_simple_format().at(path.name))
        loaded = loadmat(file, simplify_cells=True)
    # SciPy gives all objects one name, so they are listed under their own instead.
    variables = {name: v for name, v in loaded.items() if not isinstance(v, MatlabOpaque)}
    return named_vectors.read(path, variables | dict.fromkeys(objects), request)


def _elements(file: BinaryIO) -> Iterator[_Element]:
    """Yields nothing for version 4, which has neither compression nor objects."""
    file.seek(0)
    head = file.read(_FILE_HEADER_BYTES)
    byte_order = "<" if head.endswith(b"IM") else ">"
    while head.startswith(b"MATLAB") and (tag := file.read(8)):
        kind, size = struct.unpack(f"{byte_order}II", tag)
        end = file.tell() + size
        stored = file.read(min(size, _OPENING_BYTES))
        is_compressed = kind == _COMPRESSED
        if is_compressed:
            opening = zlib.decompressobj().decompress(stored, _OPENING_BYTES)
        else:
            opening = tag + stored
        yield _Element(opening, is_compressed, byte_order)
        file.seek(end)


def _shapes(file: BinaryIO) -> dict[str, tuple[int, ...]]:
    """Returns the variables' shapes by name, without loading them."""
    from scipy.io import whosmat

    file.seek(0)
    head = file.read(_FILE_HEADER_BYTES)
    if not head.startswith(b"MATLAB"):
        return {name: shape for name, shape, _ in whosmat(file)}
    # `whosmat` raises on an object, so it is shown the other variables one by one.
    openings = (element.opening for element in _elements(file) if not element.is_object)
    return {
        name: shape
        for opening in openings
        for name, shape, _ in whosmat(io.BytesIO(head + opening))
    }


def _from_hdf5(path: Path, group: Any, depth: int = 0) -> dict[str, Any]:
    """Returns the numbers, texts and structs of version 7.3, with None for an object."""
    variables: dict[str, Any] = {}
    for name in group if depth < 3 else ():
        if name.startswith("#") or type(group.get(name, getlink=True)).__name__ != "HardLink":
            continue
        item = group[name]
        if not hasattr(item, "dtype"):
            variables[name] = _from_hdf5(path, item, depth + 1)
        elif _class_of(item) in ("char", "cell"):
            variables[name] = np.array(_hdf5_texts(item), dtype=str)
        elif "MATLAB_object_decode" in item.attrs or item.dtype.kind == "O":
            variables[name] = None  # references outside a cell are the field of an array of structs
        elif item.dtype.kind in "iuf":
            limits.check_expansion(path, item.nbytes)
            variables[name] = item[()]
    return variables


def _class_of(item: Any) -> str:
    name = item.attrs.get("MATLAB_class", "")
    return name.decode("latin1") if isinstance(name, bytes) else str(name)


def _hdf5_texts(item: Any) -> list[str]:
    """Returns the rows of a char matrix, or the texts of a cell array that holds nothing else."""
    if _class_of(item) == "char":
        return _char_rows(item) if _is_text(item) else []
    if item.dtype.kind != "O" or not 0 < (item.size or 0) <= limits.MAX_CHANNELS:
        return []
    cells = [item.file[reference] for reference in np.ravel(item[()])]
    if not all(map(_is_text, cells)) or sum(cell.size for cell in cells) > _LONGEST_TEXT:
        return []
    return ["".join(_char_rows(cell)) for cell in cells]


def _is_text(item: Any) -> bool:
    if not hasattr(item, "dtype") or item.dtype.kind not in "iu":
        return False
    is_char_or_empty = _class_of(item) == "char" or "MATLAB_empty" in item.attrs
    return is_char_or_empty and 0 < (item.size or 0) <= _LONGEST_TEXT


def _char_rows(item: Any) -> list[str]:
    if "MATLAB_empty" in item.attrs:
        return []  # it holds its shape, and no characters
    rows = np.atleast_2d(item[()].T).astype("<u2")  # MATLAB stores a matrix transposed
    return [row.tobytes().decode("utf-16-le", "replace") for row in rows]
