"""MATLAB files, which LabChart and the Task Force Monitor export. Their variables tell which."""

import math
import re
import struct
import warnings
import zlib
from pathlib import Path
from typing import BinaryIO

from pipeline.recordings import limits
from pipeline.recordings.blame import NotARecording, damaged
from pipeline.recordings.export import Export, Request, require_unpacked
from pipeline.recordings.formats import labchart_mat, task_force
from pipeline.recordings.tables import text

_COMPRESSED = 15  # the type of an element in a file of version 5 to 7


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
    from scipy.io import loadmat, whosmat

    require_unpacked(path)
    if text.read_head(path).startswith(b"MATLAB 7.3"):
        fault = "a MATLAB file of version 7.3, which tiltcast cannot read"
        remedy = "Use the device's own export, or save it again in MATLAB with the option -v7"
        raise NotARecording(path.name, fault, remedy)
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about names that occur twice
        try:
            limits.check_expansion(path, _unpacked_size(file))
        except (struct.error, zlib.error):
            raise damaged(path, "a variable cannot be unpacked") from None
        shapes = {name: shape for name, shape, _ in whosmat(file)}
        for shape in shapes.values():
            limits.check_samples(path, math.prod(shape))
        if "data" in shapes and (len(shapes) == 1 or shapes.keys() & labchart_mat.VARIABLES):
            variables = loadmat(file, variable_names=["data", *labchart_mat.VARIABLES])
            return labchart_mat.read(path, variables, request)
        if shapes.keys() & {"BeatToBeat", "RAW_SIGNALS"}:
            variables = loadmat(file, variable_names=task_force.VARIABLES, simplify_cells=True)
            return task_force.read(path, variables, request)
    if "data_block1" in shapes:
        fault = "LabChart's simple MATLAB format, which tiltcast cannot read"
        raise NotARecording(path.name, fault, "Export it again with 'Simple format' turned off")
    fault = "a MATLAB file, but neither LabChart's export nor the Task Force Monitor's"
    raise NotARecording(path.name, fault, "Save it as a table, or read it with data.reader")


def _unpacked_size(file: BinaryIO) -> int:
    """Of the compressed variables, each of which states it in its first eight bytes."""
    head, total = file.read(128), 0
    layout = "<II" if head.endswith(b"IM") else ">II"
    while head.startswith(b"MATLAB") and (tag := file.read(8)):
        kind, size = struct.unpack(layout, tag)
        end = file.tell() + size
        if kind == _COMPRESSED:
            total += struct.unpack(layout, zlib.decompressobj().decompress(file.read(1024), 8))[1]
        file.seek(end)
    file.seek(0)
    return total
