"""What is said of the devices' own formats, other than EDF, WFDB and MATLAB."""

from pipeline.advice import override
from pipeline.messages import Wording, error, note, warning


@error
def blocks_overlap(block: int) -> Wording:
    return (
        f"time runs backwards, as block {block} starts before the one before it ends",
        "Export the tilt test's blocks alone.",
    )


@note
def blocks_without_clock() -> str:
    return "the blocks have no clock, and were joined end to end"


@error
def stated_rate_impossible(rate_hz: float) -> Wording:
    return f"it states a sampling rate of {rate_hz:g}", "Export it again."


@error
def bids_columns_miscounted(width: int, named: int) -> Wording:
    return (
        f"{width} columns, but the field 'Columns' of its JSON file names {named}",
        "Name every column there, in order.",
    )


@note
def bids_start_shifted(start_s: float) -> str:
    return f"by its StartTime, the first sample is at {start_s:g} s"


@error
def bids_json_invalid() -> Wording:
    return "not a valid JSON object", "Correct it."


@error
def bids_field_invalid(field: str) -> Wording:
    return f"its JSON file has no valid field '{field}'", "State it there."


@warning
def bids_onsets_ambiguous(file_name: str, read_as_rows: bool) -> str:
    chosen, other = ("rows", "seconds") if read_as_rows else ("seconds", "rows")
    return (
        f"the onsets in {file_name} were read as {chosen}, but could be {other}. For rows, set "
        "OnsetSource to n/a in its JSON file. Seconds belong in an _events.tsv file"
    )


@warning
def bids_onsets_are_no_rows(file_name: str) -> str:
    return (
        f"the onsets in {file_name} have fractions and were read as seconds, though OnsetSource "
        "n/a means rows. If they are seconds, remove OnsetSource from its JSON file"
    )


@error
def bids_onset_source_missing(column: str) -> Wording:
    return (
        f"its OnsetSource is '{column}', but the recording has no such column",
        "In its JSON file, name one of the recording's columns, or n/a for rows.",
    )


@error
def bids_onset_source_not_rising(column: str) -> Wording:
    return (
        f"the column '{column}' does not rise, so it cannot place the events",
        "Correct it, or name another OnsetSource in the events' JSON file.",
    )


@error
def bids_events_without_onset() -> Wording:
    return "it has no column 'onset'", "Add it, or remove the file."


@note
def bids_cardiac_ambiguous() -> str:
    as_pulse = override("data.rename", {"cardiac": "PPG"})
    as_ecg = override("data.rename", {"cardiac": "ECG"})
    return f"to use the column cardiac, say what it is: {as_pulse} or {as_ecg}"


@error
def biopac_headers_unreadable() -> Wording:
    return (
        "the file is truncated, or of a version that bioread cannot read",
        "Copy it again, or save it as text in AcqKnowledge.",
    )


@note
def biopac_markers_shifted() -> str:
    return "the markers were counted from the start of the first segment"


@note
def biopac_segments_joined() -> str:
    return "its segments were joined end to end: pauses between them are lost"


@error
def biopac_column_names_missing(count: int) -> Wording:
    return (
        f"expected the names of {count} columns, such as CH1, under a title and a unit for each",
        "Save it again as text, with its header.",
    )


@error
def biopac_separator_changes() -> Wording:
    return (
        "the values are not separated as in the first row of samples",
        "Use one separator throughout, or save it again as text.",
    )


@note
def biopac_channel_at_other_rate(label: str) -> str:
    return f"{label} has another rate, and was left out: use the .acq"


@error
def brainvision_layout_unsupported(field: str) -> Wording:
    return (
        f"the header's field '{field}' is missing, or has a value that tiltcast cannot read",
        "Export it again, as binary samples in the time domain.",
    )


@error
def brainvision_marker_incomplete(marker_id: str) -> Wording:
    return f"marker {marker_id} is incomplete", "Correct it."


@error
def beatscope_report() -> Wording:
    return (
        "a BeatScope report, such as that on the baroreflex, without beats",
        "List the beat-to-beat export instead.",
    )


@note
def calibration_blanked() -> str:
    return "beats during a calibration (Physiocal) became gaps"


@note
def longest_intervals_blanked(limit_ms: int) -> str:
    return f"intervals at the device's limit of {limit_ms} ms became gaps"


@error
def finapres_table_missing() -> Wording:
    return (
        "no table was found whose first column is Time",
        "Move that column back to the front, or export the file again.",
    )


@note
def calibrations_undetectable() -> str:
    return "too few variables were exported to find the calibrations"


@note
def nova_without_beat_artifact() -> str:
    return "without beatArtifact, each interval stands at the beat that ends it"


@note
def nova_without_markers_file() -> str:
    return "without Markers.csv, each marker stands at the next beat"


@error
def labchart_without_samples() -> Wording:
    return "the export holds no samples", "Export it again."


@error
def labchart_rate_changes() -> Wording:
    return "the sampling rate changes", "Export the tilt test's blocks alone."


@note
def labchart_unit_changes(label: str) -> str:
    return f"{label} changes its unit: the later blocks became gaps"


@error
def labchart_header_incomplete() -> Wording:
    return (
        "the block's header is incomplete",
        "Export it with its header, and keep the tabs between its cells.",
    )


@error
def labchart_rows_too_far_apart(ratio: float) -> Wording:
    return (
        f"the rows lie {ratio:.4g} times as far apart as the header's Interval says",
        "Export it again with time in seconds, and without downsampling.",
    )


@error
def labchart_row_miscounted(cells: int, expected: int) -> Wording:
    return (
        f"{cells} cells instead of {expected}",
        "The file looks truncated or edited: export it again.",
    )


@note
def nihon_kohden_default_names() -> str:
    return "without the .21E file, the leads have the factory's names"


@error
def nihon_kohden_control_blocks(count: int) -> Wording:
    return (
        f"it has {count} control blocks, and tiltcast reads only files with one",
        "Export it as EDF.",
    )


@error
def nihon_kohden_extended_layout() -> Wording:
    return (
        "most of it is in Nihon Kohden's extended layout, which tiltcast cannot read",
        "Export it as EDF.",
    )


@error
def nihon_kohden_blocks_overlap() -> Wording:
    return "time runs backwards between blocks", "Export it as EDF."


@note
def transmission_losses_blanked() -> str:
    return "samples lost in transmission became gaps"


@error
def hdf5_not_opensignals() -> Wording:
    return "an HDF5 file, but not OpenSignals's", "Export it as EDF."


@error
def polar_without_beats() -> Wording:
    return (
        "by its field 'Interval' it holds neither beats nor heart rates",
        "Record in the watch's R-R mode.",
    )


@note
def polar_zero_intervals_left_out() -> str:
    return "intervals of 0 ms were left out"


@note
def polar_shorter_than_stated(missing_s: float) -> str:
    return f"the samples cover {missing_s:.0f} s less than the stated length"


@error
def polar_sample_unreadable() -> Wording:
    return "not a whole number", "Correct the line."
