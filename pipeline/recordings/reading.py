"""Files to recordings. A file's content chooses its reader; its extension does not matter."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from importlib import import_module
from numbers import Real
from pathlib import Path
from types import ModuleType

import numpy as np

from pipeline.errors import InputError, as_input_errors, as_texts
from pipeline.locations import expanded
from pipeline.messages import Message
from pipeline.recordings import file_messages, folders, limits
from pipeline.recordings.blame import NotARecording, naming
from pipeline.recordings.channels import channel_messages
from pipeline.recordings.channels.canonical import canonical
from pipeline.recordings.channels.catalogue import channel
from pipeline.recordings.channels.computed import with_bipolar_leads, with_indexed
from pipeline.recordings.channels.evidence import slow_update_s
from pipeline.recordings.export import Export, ReadOptions, Request, numbered
from pipeline.recordings.folders import members
from pipeline.recordings.formats import generic
from pipeline.recordings.recording import Event, Recording, Signal
from pipeline.recordings.tables import text, wall_clock

# The first that recognises a file reads it, and what none of them knows is read as a table. WFDB
# comes before MATLAB, in whose files a record may keep its signals.
_IN_ORDER = (
    "edf nihon_kohden wfdb brainvision matlab biopac biopac_text polar bids opensignals nova "
    "beatscope labchart nexfin empatica"
)
FORMATS = [import_module(f"pipeline.recordings.formats.{name}") for name in _IN_ORDER.split()]


@dataclass(frozen=True, eq=False)
class DeviceExport:
    """What one device wrote, under its own labels and units."""

    files: tuple[Path, ...]
    export: Export


@dataclass(frozen=True, eq=False)
class Device:
    """What one device recorded, on its own time axis."""

    files: tuple[Path, ...]
    recording: Recording
    plain: bool  # see `Export.plain`
    height_cm: float | None
    weight_kg: float | None


def read_recording(
    *paths: str | Path, columns: Sequence[str] | None = None, rate: float | None = None
) -> Recording:
    """Reads one recording.

    Args:
        *paths: Its files or folders. Time 0 is the first file's. Further files are placed by their
            clocks; one without a clock starts at 0.
        columns: The channels' names, for a table that has no header.
        rate: The sampling rate in Hz, for a table that has no time column.
    """
    files = [file for path in paths for file in members(expanded(path))]
    if not files:
        raise InputError("No recording to read. Give a file, or a folder that holds some.")
    if missing := [file for file in files if not file.exists()]:
        raise InputError(f"There is no file {missing[0]}. Check its path.")
    options = ReadOptions(None if columns is None else tuple(as_texts("columns", columns)), rate)
    with as_input_errors():
        devices = read_devices(files, Request(options), named=set(map(expanded, paths)))
    first = devices[0].recording.start
    offsets = [
        wall_clock.seconds_between(first, start)
        if first and (start := device.recording.start)
        else 0.0
        for device in devices
    ]
    for device, offset in zip(devices, offsets, strict=True):
        limits.check_duration(device.files[0].name, abs(offset))
    return combine(devices, offsets)


def companions(path: Path) -> list[Path]:
    """The other files that are read with this one."""
    with suppress(InputError), naming(path):  # reading it will say what is wrong
        reader = _format(path)
        if hasattr(reader, "companions"):
            return reader.companions(path)
    return []


def read_devices(
    files: Sequence[Path], request: Request, named: Collection[Path] = ()
) -> list[Device]:
    """One entry a device, in the order of the files. Those `named` are never skipped as strays."""
    return [as_device(exported, request) for exported in read_exports(files, request, named)]


def as_device(exported: DeviceExport, request: Request) -> Device:
    """Returns the export under canonical names and units. No file is opened."""
    export, first = exported.export, exported.files[0]
    with naming(first):
        recording = with_bipolar_leads(canonical(export, request, first.name), request.wanted)
    return Device(exported.files, recording, export.plain, export.height_cm, export.weight_kg)


def read_exports(
    files: Sequence[Path], request: Request, named: Collection[Path] = ()
) -> list[DeviceExport]:
    """Parses the files, and returns what each device wrote, in their order."""
    rate = request.options.rate
    if rate is not None and not (isinstance(rate, Real) and 0 < float(rate) < np.inf):
        raise InputError(f"data.rate={rate} is not a sampling rate. Give it in Hz.")
    files = list(dict.fromkeys(files))
    owners = {other: file for file in files for other in companions(file)}
    exports, skip_notes = _read_files(files, owners, request, named)
    groups: dict[object, list[tuple[Path, Export]]] = {}
    for file, export in exports.items():
        key = (export.device, export.start or file.parent) if export.one_of_several else file
        groups.setdefault(key, []).append((file, export))

    devices = []
    for group in groups.values():
        export, own = group[0][1], [file for file, _ in group]
        export.messages += skip_notes
        for _, other in group[1:]:
            export.tracks += other.tracks
            export.events += other.events
            export.messages += other.messages
        own += [file for file in files if owners.get(file) in own and file not in own]
        devices.append(DeviceExport(tuple(own), export))
    return sorted(devices, key=lambda device: min(map(files.index, device.files)))


def combine(
    devices: Sequence[Device],
    offsets: Sequence[float],
    height_cm: float | None = None,
    weight_kg: float | None = None,
) -> Recording:
    """The devices on one time axis, on which each starts at its offset.

    Of two channels of one name the earlier file's keeps it, unless it is seldom updated. A body
    size that is given here outranks the one in a header.
    """
    tracks: list[tuple[str, Signal]] = []
    events: set[Event] = set()
    messages: list[Message] = []
    start = None
    for device, offset in zip(devices, offsets, strict=True):
        recording = device.recording
        moved: dict[int, np.ndarray] = {}  # so that channels go on sharing their times
        for name, signal in recording.signals.items():
            if offset and id(signal.times) not in moved:
                moved[id(signal.times)] = signal.times + offset
            signal = replace(signal, times=moved.get(id(signal.times), signal.times))
            place = next((i for i, (earlier, _) in enumerate(tracks) if earlier == name), None)
            if place is None or not channel(name):
                tracks.append((name, signal))
            elif _is_slow(name, tracks[place][1]) and not _is_slow(name, signal):
                tracks[place] = name, signal
                messages.append(channel_messages.slow_column_passed_over(name, "a later file's"))
            else:
                messages.append(channel_messages.channel_in_several_files())
        events |= {Event(event.time + offset, event.text) for event in recording.events}
        messages += recording.messages
        if start is None and recording.start:
            start = recording.start - timedelta(seconds=offset)
            if recording.start.date() == wall_clock.NO_DATE:
                start = datetime.combine(wall_clock.NO_DATE, start.time())
        height_cm, weight_kg = height_cm or device.height_cm, weight_kg or device.weight_kg
    for place, (name, signal) in enumerate(tracks):
        if name in ("SYS", "DIA", "MAP") and _is_slow(name, signal) and _has_pressure_wave(tracks):
            tracks[place] = f"{name} (cuff)", signal
            messages.append(channel_messages.slow_column_passed_over(name, "the waveform"))
    names = numbered([name for name, _ in tracks])
    recording = Recording(
        {name: signal for name, (_, signal) in zip(names, tracks, strict=True)},
        sorted(events),
        start,
        " + ".join(sorted({device.recording.device for device in devices})),
        tuple(dict.fromkeys(messages)),
    )
    return with_indexed(with_bipolar_leads(recording), height_cm, weight_kg)


def _is_slow(name: str, signal: Signal) -> bool:
    row = channel(name)
    return row is not None and slow_update_s(row, signal) is not None


def _has_pressure_wave(tracks: Sequence[tuple[str, Signal]]) -> bool:
    wave = dict(tracks).get("BP")
    return wave is not None and bool(np.isfinite(wave.values).any()) and not _is_slow("BP", wave)


def _read_files(
    files: list[Path], companions: Collection[Path], request: Request, named: Collection[Path]
) -> tuple[dict[Path, Export], list[Message]]:
    """The files' contents, and notes on what was skipped."""
    exports: dict[Path, Export] = {}
    strays: dict[Path, InputError] = {}
    included: set[Path] = set()
    for file in files:
        with naming(file):
            _check_file(file)
            if request.options.reader and (own := request.options.reader.read(file)):
                exports[file] = own
                continue
            if file in included:
                continue
            reader = _format(file)
            if reader is generic and file in companions:
                continue
            try:
                exports[file] = reader.read(file, request)
            except InputError as error:
                if reader is not generic and not isinstance(error, NotARecording):
                    raise
                if refusal := folders.refusal(file):
                    raise refusal from None
                if file in named or not folders.is_stray(file, error, request):
                    raise
                strays[file] = error
            else:
                included.update(exports[file].includes)
    rest = folders.passed_over(files)
    if not exports:
        reasons = [*filter(None, map(folders.unreadable, rest)), *strays.values()]
        raise reasons[0] if reasons else InputError(file_messages.no_recording_among_files())
    notes = [folders.skip_note(file, error) for file, error in strays.items()]
    notes += [folders.skip_note(file) for file in rest if file not in companions]
    # A companion that the user's reader claims with an empty dict is no device.
    filled = {file: each for file, each in exports.items() if each.tracks or each.events}
    return (filled or exports) if request.options.reader else exports, notes


def _check_file(path: Path) -> None:
    limits.check_size(path, path.stat().st_size)
    if not path.is_file():
        raise InputError(file_messages.not_an_ordinary_file().at(path.name))


def _format(path: Path) -> ModuleType:
    _check_file(path)
    head = text.read_head(path)
    if head.startswith(b"PK") and (unreadable := folders.unreadable(path)):
        raise unreadable  # zipped, yet no workbook
    return next((reader for reader in FORMATS if reader.recognises(path, head)), generic)
