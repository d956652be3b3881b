"""A subject's parsed files as one tilt test: aligned, and with its moments in seconds."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace

from pipeline.cohort import alignment_messages
from pipeline.cohort.alignment import align
from pipeline.cohort.look_ahead import as_known_at
from pipeline.cohort.moments import in_the_afternoon, seconds_in
from pipeline.cohort.subjects import Moment, Subject
from pipeline.errors import Excluded
from pipeline.messages import Message
from pipeline.recordings.export import Request
from pipeline.recordings.parsed_files import ParsedFiles
from pipeline.recordings.reading import Device, ReadOptions, as_device, combine
from pipeline.recordings.recording import Recording
from pipeline.recordings.tables.time_values import Ambiguous, Marker, Time
from pipeline.signals.gaps import extent
from pipeline.signals.tilt_test import TiltTest

SAME_START_S = 30  # a table that begins this near to 0 begins at 0, but for its first beats


def assemble(
    subject: Subject,
    parsed: ParsedFiles,
    options: ReadOptions,
    wanted: Collection[str] | None,
    horizon_s: float | None,
) -> TiltTest:
    """Returns the test that `Source.load` describes. No file is opened."""
    assert subject.tilt is not None
    request = Request(options, wanted)
    exports = parsed.exports(subject.files)
    devices = [as_device(exported, request) for exported in exports]
    by_file = dict(zip(subject.files, subject.offsets, strict=False))
    stated = [
        next((by_file[file] for file in device.files if by_file.get(file) is not None), None)
        for device in devices
    ]
    first_row_s, is_settled = _first_row_s(devices[0]), options.time_zero or stated[0] is not None
    shift = first_row_s if options.time_zero == "first_row" else 0.0
    stated[0] = first_offset = (stated[0] or 0.0) - shift
    anchor, until = 0, float("inf")
    if horizon_s is not None:
        anchor, tilt = _tilt_before_alignment(subject.tilt, devices, first_offset)
        until = tilt + horizon_s
    offsets, notes = align(devices, stated, anchor, until)
    if horizon_s is not None:
        end = until + offsets[anchor]
        devices = [
            as_known_at(device, exported, end - offset, request)
            for device, exported, offset in zip(devices, exports, offsets, strict=True)
        ]
    recording = combine(devices, offsets, subject.height_cm, subject.weight_kg)
    skipped = tuple(sorted(parsed.skipped - recording.signals.keys()))
    recording = replace(recording, messages=(*recording.messages, *notes), skipped=skipped)

    def seconds(moment: Moment | None, name: str) -> float | None:
        return None if moment is None else seconds_in(recording, moment, name)

    tilt = seconds_in(recording, subject.tilt, "tilt")
    syncope = seconds(subject.syncope, "syncope")
    tilt_down = seconds(subject.tilt_down, "tilt-down")
    ntg = seconds(subject.ntg, "nitroglycerin")
    other_tilt = _other_tilt(recording, subject.tilt, tilt, 0.0 if is_settled else first_row_s)
    return TiltTest(recording, tilt, syncope, tilt_down, ntg, other_tilt)


def _first_row_s(device: Device) -> float:
    """Returns the first time of a table that has no clock, and 0 for any other recording."""
    recording = device.recording
    is_table = recording.device in ("table", "MATLAB") and recording.start is None
    start, _ = extent(recording)
    return start if is_table else 0.0


def _other_tilt(
    recording: Recording, stated: Time, tilt: float, first_row_s: float
) -> tuple[float, Message] | None:
    is_elapsed = isinstance(stated, float | int) or getattr(stated, "seconds", None) == tilt
    if not is_elapsed:
        return None
    if abs(first_row_s) > SAME_START_S:
        return tilt + first_row_s, alignment_messages.table_begins_elsewhere(first_row_s)
    if isinstance(stated, Ambiguous) and (afternoon := in_the_afternoon(recording, stated)):
        return afternoon, alignment_messages.tilt_may_be_afternoon(stated.written)
    return None


def _tilt_before_alignment(
    moment: Time, devices: list[Device], first_offset: float
) -> tuple[int, float]:
    """The device that can tell when the tilt was, and that time on its own axis."""
    if isinstance(moment, float | int):
        return 0, moment - first_offset
    order = range(len(devices))
    if not isinstance(moment, Marker):
        clock = next((i for i in order if devices[i].recording.start), 0)
        with suppress(Excluded):
            tilt = seconds_in(devices[clock].recording, moment, "tilt")
            unclocked = replace(devices[clock].recording, start=None)
            with suppress(Excluded):
                if seconds_in(unclocked, moment, "tilt") == tilt:
                    return 0, tilt - first_offset  # elapsed time, like seconds
            return clock, tilt
    for i in order:
        with suppress(Excluded):
            return i, seconds_in(devices[i].recording, moment, "tilt")
    return 0, float("inf")  # the aligned recording will say why it cannot be found
