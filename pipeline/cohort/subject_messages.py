"""What is said of one subject's test: why it is excluded, and which checks it fails."""

from collections.abc import Mapping, Sequence

from pipeline.advice import override
from pipeline.messages import Wording, error, warning
from pipeline.phrases import all_of

CHECK_THE_TIMES = (
    "Check the times, their unit and what they count from, in subjects.csv of task=check, and "
    "data.rate if it is set."
)
_CHECK_THE_COLUMNS = "Check which column is which, and the units of the values and of time."


# The reasons for an exclusion.


@error
def missing_files(entries: Sequence[str]) -> str:
    return f"missing file: {', '.join(entries) or '(none is listed)'}"


@error
def no_tilt_time() -> str:
    return "the manifest gives no time for the tilt"


@error
def end_not_after_tilt(event: str) -> str:
    return f"{event} is not after the tilt; check the manifest's times"


@error
def end_inside_epochs(event: str, upright_s: float) -> str:
    return f"{event} {upright_s:.0f} s after the tilt, before the last epoch ends"


@error
def end_too_early(event: str, upright_s: float, min_upright_s: float) -> str:
    return (
        f"{event} {upright_s:.0f} s after the tilt, "
        f"within the first {min_upright_s:g} s (exclusion.min_upright_s)"
    )


@error
def no_samples() -> str:
    return "the files hold no samples"


@error
def too_little_before_tilt(recorded_s: float, needed_s: float, fitting_s: float | None) -> str:
    """`fitting_s` is the longest `epoch.before_s` that fits; None if that key has no say."""
    fault = f"only {recorded_s:.0f} s precede the tilt, and the epochs need {needed_s:.0f} s"
    if fitting_s is None:
        return fault
    if fitting_s >= 5:
        # A saved model keeps its epochs, whatever the command line says.
        return f"{fault}; to train on such tests, set epoch.before_s={fitting_s:g} or less"
    return f"{fault}; if that time is right, the test suits only a study with no epoch at rest"


@error
def recording_ends_before_tilt(end_s: float, tilt_s: float) -> str:
    return f"the recording ends at {end_s:.0f} s, before the tilt at {tilt_s:.0f} s"


@error
def too_little_after_tilt(recorded_s: float, needed_s: float) -> str:
    return (
        f"the recording ends {recorded_s:.0f} s after the tilt, "
        f"and the epochs need {needed_s:.0f} s"
    )


@error
def lacks_channels(channels: Sequence[str], user: str) -> str:
    return f"no {', '.join(channels)}, which {user} uses"


@error
def channel_in_other_unit(channel: str, unit: str, expected_unit: str, user: str) -> str:
    fault = (
        f"{channel} is in {unit or 'no stated unit'}, but {user} has it in "
        f"{expected_unit or 'no stated unit'}"
    )
    if unit and expected_unit:  # had we a factor for this channel, it would have been applied
        return f"{fault}; convert the file's values or, if its unit is misstated, use data.units"
    return f"{fault}; state the file's unit in data.units"


# The failed checks, which exclude nobody.


@warning
def times_out_of_order(first: str, first_s: float, then: str, then_s: float) -> Wording:
    return f"the {then} at {then_s:.0f} s precedes the {first} at {first_s:.0f} s", CHECK_THE_TIMES


@warning
def time_past_the_end(event: str, time_s: float, end_s: float) -> Wording:
    fault = f"the {event} at {time_s:,.0f} s lies past the recording's end at {end_s:,.0f} s"
    return fault, CHECK_THE_TIMES


@warning
def drug_inside_epochs(ntg_s: float, end_s: float) -> Wording:
    return (
        f"nitroglycerin is given {ntg_s:.0f} s after the tilt, before the epochs end at "
        f"{end_s:.0f} s",
        "The features then hold the drug's effect. Shorten the epochs, or time one from the drug "
        "with epoch.windows.",
    )


@warning
def pressures_out_of_order(high: str, low: str, share: float) -> Wording:
    return f"{high} is not above {low} in {share:.0%} of the beats", _CHECK_THE_COLUMNS


@warning
def rate_contradicts_interval(seconds: float) -> Wording:
    fault = f"the heart rate times the interval is {seconds:.3g} s, and not a minute"
    return fault, _CHECK_THE_COLUMNS


@warning
def rate_in_other_column(channel: str) -> Wording:
    return f"the spacing of the beats fits {channel} as their rate, and not HR", _CHECK_THE_COLUMNS


@warning
def intervals_contradict_clock(share: float) -> Wording:
    fault = f"the intervals between beats add up to {share:.0%} of the time that passed"
    return fault, _CHECK_THE_COLUMNS


@warning
def intervals_repeat(period: int) -> Wording:
    fault = f"the intervals repeat every {period} values, as a sampled wave does and no heart"
    return fault, _CHECK_THE_COLUMNS


@warning
def waveform_contradicts_rate(channel: str, ratio: float) -> Wording:
    return (
        f"the waveform {channel} beats {ratio:.2f} times as fast as the heart rate says",
        "Check the sampling rate, and data.rate if it is set.",
    )


@warning
def vital_sign_unused(vital_sign: str, columns: Sequence[str]) -> Wording:
    return (
        f"there is no {vital_sign}, though the unused column {columns[0]!r} seems to hold one",
        "Say which channel it is with data.rename, and its unit with data.units. To go without it, "
        "list the channels in data.channels.",
    )


@warning
def flow_unused(channels: Mapping[str, str]) -> Wording:
    """`channels` has, for each unused column, the channel that its unit and size fit."""
    guesses = [f"{column!r} could be {name}" for column, name in channels.items()]
    return (
        f"by its unit and size, the unused column {all_of(guesses)}",
        f"If so, add {override('data.rename', channels)}",
    )


@warning
def updated_too_seldom(channels: Sequence[str], step_s: float) -> Wording:
    return (
        f"there is a new value of {all_of(channels)} only every {step_s:.3g} s, as from an arm "
        "cuff or in a derived column",
        "The features then mostly describe the filling of the gaps. If another column has every "
        "beat or sample, name that in data.rename.",
    )


@warning
def intervals_outrun_clock() -> Wording:
    return (
        "the intervals between beats outrun the clock by 2.4%, as they do in units of 1/1024 s",
        f"If so, add {override('data.units', {'IBI': '1/1024s'})}",
    )


@warning
def rate_falls_elsewhere(stated_s: float, fall_s: float) -> Wording:
    return (
        f"tilt-down is stated {stated_s:.0f} s after the tilt, but the heart rate returns to its "
        f"supine level at {fall_s:.0f} s",
        CHECK_THE_TIMES,
    )
