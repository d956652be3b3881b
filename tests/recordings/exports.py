"""Small files in the devices' formats, with values that the tests know."""

import json
import struct
from datetime import date, time

import edfio
import numpy as np
import openpyxl
import xlwt
from odf import table as ods
from odf.opendocument import OpenDocumentSpreadsheet

NAME = "Jansen"  # planted in headers, to be looked for in outputs


def write(path, text, encoding="utf-8"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text.encode(encoding))
    return path


def table(path, columns, delimiter=","):
    """Columns by heading; NaN is an empty cell."""
    rows = zip(*columns.values(), strict=True)
    lines = [delimiter.join("" if cell != cell else str(cell) for cell in row) for row in rows]
    return write(path, "\n".join([delimiter.join(columns), *lines]) + "\n")


def edf(path, signals, start=time(10, 0, 0), day=date(2024, 3, 4), annotations=None, span=500):
    """Signals as (label, unit, rate, values). `day=None` leaves the date anonymised."""
    is_bdf = path.suffix == ".bdf"
    kind, signal = (edfio.Bdf, edfio.BdfSignal) if is_bdf else (edfio.Edf, edfio.EdfSignal)
    kind(
        [
            signal(
                np.asarray(values, dtype=float),
                rate,
                label=label,
                physical_dimension=unit,
                physical_range=(-span, span) if span else None,
            )
            for label, unit, rate, values in signals
        ],
        patient=edfio.Patient(name=NAME, birthdate=date(1961, 7, 23)),
        recording=edfio.Recording(startdate=day),
        starttime=start,
        annotations=annotations and [edfio.EdfAnnotation(t, None, text) for t, text in annotations],
    ).write(path)
    return path


def nova(path, heading, rows):
    header = [
        "NOVAScope : 20210222_V1.12",
        "Serial number : 0",
        "Hardware config : ArmCuff, Basic",
        "",
        "Measurement;Age(yrs);Height(cm);Weight(kg);Gender;MeasurementStart;Patient",
        f'"test";50;180;80;Male;2024-03-04_10:00:00.500;{NAME}',
        "",
        f"Time(sec);{heading};Marker;Region;",
    ]
    return write(path, "\r\n".join([*header, *rows, ""]), "utf-8-sig")


def beatscope(path, rows):
    header = [
        "BeatScope Easy - v02.10",
        "",
        "Identification;Age (yrs);Height (cm);Weight (kg);Gender",
        f"{NAME};50;180;80;Male",
        "",
        "Time (s);Systolic Pressure (mmHg);Diastolic Pressure (mmHg);Mean Pressure (mmHg);"
        "Stroke Volume (ml);Pulse Interval (ms);Maximum Slope (mmHg/s);"
        "Total Peripheral Resistance Medical Unit (mmHg.min/l);Markers;",
    ]
    return write(path, "\r\n".join([*header, *rows, ""]), "cp1252")


def labchart_block(seconds_after_noon, rows, interval="10 ms"):
    header = [
        f"Interval=\t{interval}",
        f"ExcelDateTime=\t{45355.5 + seconds_after_noon / 86400!r}\t03/04/24",
        "TimeFormat=\tStartOfBlock",
        "ChannelTitle=\tECG\tFinger Pressure",
        "Range=\t2.000 V\t10.000 V",
        "UnitName=\t*\tmmHg",
    ]
    return "\r\n".join([*header, *rows, ""])


def opensignals_header(sensor, device="biosignalsplux", position=0):
    bitalino = device.startswith("bitalino")
    return {
        "device": device,
        "position": position,
        "sampling rate": 100,
        "date": "2024-3-4",
        "time": "9:5:7.250",
        "sensor": [sensor],
        "label": ["CH1"],
        "channels": [1],
        "column": ["nSeq", "I1" if bitalino else "DI", "CH1"],
        "resolution": [4, 1, 10] if bitalino else [16],
    }


def opensignals(path, headers, rows):
    devices = json.dumps({f"00:0{i}": header for i, header in enumerate(headers)})
    lines = ["\t".join(map(str, row)) + "\t" for row in rows]
    opening = ["# OpenSignals Text File Format", f"# {devices}", "# EndOfHeader"]
    return write(path, "\n".join([*opening, *lines, ""]))


def nihon_kohden(path, blocks, markers=()):
    """Blocks as (yymmddHHMMSS, counts with a column for each of C3 and O1), at 100 Hz."""
    version = b"EEG-1100C V01.00"
    data = bytearray(0x17FE)
    data[:16] = data[0x81:0x91] = version
    struct.pack_into("<BI", data, 0x91, 1, 0x400)
    data[0x400 + 17] = len(blocks)
    for i, (clock, counts) in enumerate(blocks):
        struct.pack_into("<I", data, 0x400 + 18 + 20 * i, len(data))
        data += b"\x01TIME".ljust(0x14, b"\0") + bytes.fromhex(clock)
        data += struct.pack("<HI6xB", 100, len(counts) // 10, 2)
        data += b"".join(bytes([code]).ljust(10, b"\0") for code in (0, 1))
        with_marks = np.column_stack([counts, np.zeros(len(counts), int)])
        data += (with_marks + 0x8000).astype("<u2").tobytes()
    path.write_bytes(data)
    write(path.with_suffix(".21E"), "[ELECTRODE]\n0000=C3\n0001=O1\n")
    log = bytearray(0x400)
    log[:16] = version
    struct.pack_into("<BI", log, 0x91, 1, 0x400)
    log += b"\0" + version + bytes([0, len(markers), 0])
    for elapsed, text in markers:
        log += (text.encode().ljust(20, b"\0") + elapsed.encode()).ljust(45, b"0")
    path.with_suffix(".LOG").write_bytes(log)
    return path


def beat_times(seed, seconds):
    """A heart with breathing and slower, irregular changes in its rhythm."""
    rng = np.random.default_rng(seed)
    count = int(seconds / 0.8)
    slow = np.convolve(rng.normal(size=count + 5), np.ones(6), "valid") * 0.015
    return np.cumsum(
        0.85 + slow + 0.02 * np.sin(np.arange(count) * 1.4) + rng.normal(0, 0.01, count)
    )


def ecg(beats, seconds, rate=250):
    times = np.arange(int(seconds * rate)) / rate
    nearest = np.interp(times, beats, np.arange(len(beats))).round().astype(int)
    since = times - beats[nearest]
    return np.exp(-((since / 0.012) ** 2)) - 0.2 * np.exp(-(((since - 0.03) / 0.012) ** 2))


def book(path, sheets, merged=(), hidden=()):
    """A workbook of the path's kind. `merged` and `hidden` are spans and lines of its first sheet.

    A span is its first and last row and its first and last column, counted from 0.
    """
    {".xlsx": _xlsx, ".xls": _xls, ".ods": _ods}[path.suffix](path, sheets, merged, hidden)
    return path


def _xlsx(path, sheets, merged, hidden):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        page = book.create_sheet(name)
        for row in rows:
            page.append(row)
    for top, bottom, left, right in merged:
        book.worksheets[0].merge_cells(None, top + 1, left + 1, bottom + 1, right + 1)
    for line in hidden:
        book.worksheets[0].row_dimensions[line].hidden = True
    book.save(path)


def _xls(path, sheets, merged, hidden):
    book, clock = xlwt.Workbook(), xlwt.easyxf(num_format_str="hh:mm:ss")
    for name, rows in sheets.items():
        page = book.add_sheet(name, cell_overwrite_ok=True)
        for i, row in enumerate(rows):
            for j, cell in enumerate(row):
                page.write(i, j, cell, *[clock] * isinstance(cell, time))
    book.get_sheet(0).merged_ranges.extend(merged)
    for line in hidden:
        book.get_sheet(0).row(line - 1).hidden = True
    book.save(path)


def _ods(path, sheets, merged, hidden):
    document = OpenDocumentSpreadsheet()
    for place, (name, rows) in enumerate(sheets.items()):
        document.spreadsheet.addElement(page := ods.Table(name=name))
        spans = {(top, left): bottom - top + 1 for top, bottom, left, _ in merged if not place}
        for i, row in enumerate(rows):
            shown = "collapse" if i + 1 in hidden and not place else "visible"
            page.addElement(line := ods.TableRow(visibility=shown))
            for j, cell in enumerate(row):
                kind = {"valuetype": "string", "stringvalue": cell} if cell else {}
                if isinstance(cell, time):
                    kind = {"valuetype": "time", "timevalue": f"PT{cell:%HH%MM%SS}"}
                elif isinstance(cell, int | float):
                    kind = {"valuetype": "float", "value": cell}
                line.addElement(ods.TableCell(numberrowsspanned=spans.get((i, j), 1), **kind))
    document.save(str(path))
