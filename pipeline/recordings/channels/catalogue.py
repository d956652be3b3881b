"""The table of channels: one row each, whatever the device. `channel_row.py` explains the columns.

The order of the rows is the order of a study's channels, and so of its features.
"""

from collections.abc import Collection
from dataclasses import replace

from pipeline.recordings.channels.channel_row import Channel, Kind
from pipeline.recordings.channels.units import factor

BEAT, SLOW, WAVEFORM, EEG = Kind.BEAT, Kind.SLOW, Kind.WAVEFORM, Kind.EEG
PRESSURE, RATE, VOLUME = "pressure", "heart_rate", "stroke_volume"
OUTPUT = f"{RATE} {VOLUME}"  # their product
RESISTANCE = f"{PRESSURE} {OUTPUT}"  # their ratio

# fmt: off
TABLE = (
    #       name, kind, unit, meaning, lowest and highest plausible value, group
    # Among the aliases, a reconstructed brachial pressure is preferred to the finger's.
    Channel("SYS", BEAT, "mmHg", "systolic pressure", 20, 300, "basic", families=PRESSURE,
            aliases="resys sbp systolic systolicpressure systolicbp systolicbloodpressure sysbp "
                    "bpsys fisys syst systole abpsys artsys abps rrsys rrsyst systolisch "
                    "systolique sistolica pas tas sabp artsbp sap",
            refused_below=("peak", 25)),
    Channel("DIA", BEAT, "mmHg", "diastolic pressure", 5, 200, "basic", families=PRESSURE,
            aliases="redia dbp diastolic diastolicpressure diastolicbp diastolicbloodpressure "
                    "diabp bpdia fidia dias diast diastole abpdia abpdias artdia artdias abpd "
                    "rrdia rrdiast diastolisch diastolique diastolica pad tad dabp artdbp dap"),
    Channel("MAP", BEAT, "mmHg", "mean arterial pressure", 10, 250, "basic", families=PRESSURE,
            aliases="remap mbp meanpressure meanarterialpressure meanarterial meanbp bpmean fimap "
                    "abpmean artmean abpm mitteldruck pam tam mabp artmbp"),
    Channel("HR", BEAT, "bpm", "heart rate", 1, 250, "basic", families=RATE,
            aliases="hrap heartrate hrecg pulserate hartslag hartfrequentie herzfrequenz "
                    "pulsfrequenz fc herzrate frequencecardiaque frecuenciacardiaca "
                    "frequenciacardiaca frequenzacardiaca puls pols pouls pulso polso",
            median_range=(10, 250)),
    Channel("IBI", BEAT, "ms", "interval between beats", 240, 60_000, "basic", families=RATE,
            aliases="interbeatinterval pulseinterval rri rrinterval rrint rr rrintervals "
                    "rrintervall rrintervalle intervallerr intervalorr intervallorr nni "
                    "nninterval nnintervals",
            median_range=(240, 6000),
            other_unit_below=100),  # an `RR` column of breaths a minute
    Channel("LVET", BEAT, "ms", "left ventricular ejection time", 100, 500, "basic",
            aliases="leftventricularejectiontime ejectiontime",
            may_be_undefined=True),
    Channel("SVI", BEAT, "ml/m2", "stroke volume index", 2, 150, "basic", families=VOLUME,
            aliases="strokevolumeindex strokeindex",
            indexed_from=("SV", -1)),
    Channel("CI", BEAT, "l/min/m2", "cardiac index", 0.1, 12, "basic", families=OUTPUT,
            aliases="cardiacindex",
            indexed_from=("CO", -1)),
    Channel("SVRI", BEAT, "dyn.s.m2/cm5", "vascular resistance index", 200, 20_000, "basic",
            families=RESISTANCE,
            aliases="tpri systemicvascularresistanceindex",
            refused_below=("median", 200), indexed_from=("SVR", 1)),

    Channel("mFlow", BEAT, "l/min", "modelled aortic flow", 0, 100, "extra", families=VOLUME),
    Channel("dPdt", BEAT, "mmHg/s", "steepness of the pressure upstroke", 20, 6000, "extra",
            families=PRESSURE,
            aliases="maximumslope dpdtmax"),
    Channel("SPTI", BEAT, "mmHg.s", "systolic pressure-time index", 2, 120, "extra",
            families=PRESSURE),
    Channel("RPP", BEAT, "mmHg/min", "rate-pressure product", 100, 60_000, "extra",
            families=f"{PRESSURE} {RATE}"),
    Channel("DPTI", BEAT, "mmHg.s", "diastolic pressure-time index", 1, 400, "extra",
            families=PRESSURE),
    Channel("DPTI_SPTI", BEAT, "ratio", "cardiac oxygen supply-to-demand ratio", 0.1, 20, "extra",
            families=PRESSURE),
    Channel("ZAO", BEAT, "mmHg.s/ml", "aortic impedance", 0.005, 0.5, "extra", families=PRESSURE),
    Channel("CWK", BEAT, "ml/mmHg", "arterial compliance", 0.1, 10, "extra", families=PRESSURE),

    Channel("SV", BEAT, "ml", "stroke volume", 4, 300, families=VOLUME,
            aliases="strokevolume slagvolume schlagvolumen"),
    Channel("CO", BEAT, "l/min", "cardiac output", 0.2, 25, families=OUTPUT,
            aliases="cardiacoutput hartminuutvolume herzzeitvolumen hzv debitcardiaque "
                    "gastocardiaco"),
    Channel("SVR", BEAT, "dyn.s/cm5", "vascular resistance", 100, 10_000, families=RESISTANCE,
            aliases="totalperipheralresistancecgs tpr totalperipheralresistance "
                    "systemicvascularresistance totalperipheralresistancemedicalunit",
            refused_below=("median", 100)),

    # With HR and LVET, these are Couceiro's nine surrogates of blood pressure.
    Channel("PEP", BEAT, "ms", "pre-ejection period", 20, 250, "surrogate"),
    Channel("PAT", BEAT, "ms", "pulse arrival time", 100, 900, "surrogate"),
    Channel("PTT", BEAT, "ms", "pulse transit time", 30, 800, "surrogate"),
    Channel("SI", BEAT, "ms", "stiffness index", 50, 500, "surrogate", may_be_undefined=True),
    Channel("RI", BEAT, "ratio", "reflection index", 0.02, 1.5, "surrogate", may_be_undefined=True),
    Channel("ADR", BEAT, "ratio", "area difference ratio", -1, 1, "surrogate",
            may_be_undefined=True),
    Channel("RC", BEAT, "ms", "diastolic decay time", 30, 5000, "surrogate", may_be_undefined=True),

    Channel("BP", WAVEFORM, "mmHg", "pressure waveform", 0, 320,
            aliases="rebap abp art bloodpressure arterialpressure brachialpressure fiap "
                    "fingerpressure bloeddruk blutdruck blodtryk pressionarterielle "
                    "presionarterial pressaoarterial nibp",
            median_range=(15, 300), zero_is_missing=True),
    Channel("ECG", WAVEFORM, "mV", "electrocardiogram", -20, 20,
            aliases="ekg ecgii ii mlii leadii electrocardiogram",
            timing_only=True, swings=True),
    Channel("PPG", WAVEFORM, "a.u.", "photoplethysmogram",
            aliases="pleth plethy bvp photoplethysmogram",
            timing_only=True),
    Channel("ICG", WAVEFORM, "Ohm/s", "impedance cardiogram (dZ/dt)",
            aliases="dzdt icgder",
            timing_only=True, swings=True),

    # An EEG spans 10 to 500 uV in a second, so a factor of 1000 either way falls outside the range.
    Channel("EEG", EEG, "uV", "EEG", -2000, 2000, families="eeg",
            amplitude_range=(0.5, 5000), refused_below=("spread", 0.3), swings=True,
            epoch_rate=200.0),

    # NIRS devices give a value every 1 to 6 s. Below 2, the values are fractions.
    Channel("rSO2", SLOW, "%", "cerebral oxygenation", 10, 100, optional=True,
            aliases="rsco2 sco2 scto2 crso2 toi tsi nirs cerebraloxygenation cerebraloximetry",
            other_unit_below=2, longest_step_s=10),
    # A value a breath. A usual 38 mmHg is about 5 both in kPa and in %, so neither can be assumed.
    Channel("EtCO2", SLOW, "mmHg", "end-tidal CO2", 5, 100, optional=True,
            aliases="petco2 endtidalco2 co2et etpco2",
            median_range=(10, 100), other_unit_below=10, longest_step_s=15),
)
# fmt: on

_ROWS = {row.name: row for row in TABLE if not row.has_leads}
(EEG_LEAD,) = (row for row in TABLE if row.has_leads)
EEG_PREFIX = f"{EEG_LEAD.name}_"

# Views of the table, in its order. Only OPTIONAL holds the optional channels.
OPTIONAL = {name: row for name, row in _ROWS.items() if row.optional}
STANDARD = {name: row for name, row in _ROWS.items() if not row.optional}
BEAT_CHANNELS = {name: row for name, row in STANDARD.items() if row.kind is BEAT}
WAVEFORMS = {name: row for name, row in STANDARD.items() if row.kind is WAVEFORM}
BASIC = {name: row for name, row in STANDARD.items() if row.group == "basic"}
EXTRA = {name: row for name, row in STANDARD.items() if row.group == "extra"}
SURROGATES = {name: row for name, row in STANDARD.items() if row.group == "surrogate"}

FLOW = ("SV", "CO", "SVR", "SVI", "CI", "SVRI")  # whose units nearly identify them

ARM_CUFF_S = (15, 320)  # the range of the time between its readings of the pressure
# Codes for "no value". One that is also a plausible value of its channel is left alone.
SENTINELS = (-99_999, -32_768, -9999, -999, -99, 999, 9999, 32_767, 65_535, 99_999)


def channel(name: str, opted_in: Collection[str] = ()) -> Channel | None:
    """The row of the channel with this name, or None for a name that tiltcast does not know.

    An optional channel is known only if it is among `opted_in`. Otherwise a column of that name is
    the file's own, with whatever unit and values it has.
    """
    if is_eeg(name):
        return replace(EEG_LEAD, meaning=f"{EEG_LEAD.meaning} {name.removeprefix(EEG_PREFIX)}")
    if name in OPTIONAL and name not in opted_in:
        return None
    return _ROWS.get(name)


def optional_meanings(opted_in: Collection[str]) -> dict[str, str]:
    """The plain words for each of these optional channels."""
    return {name: OPTIONAL[name].meaning for name in opted_in}


def is_eeg(name: str) -> bool:
    return name.startswith(EEG_PREFIX)


def flow_channel_in(unit: str) -> str | None:
    """Returns the stroke volume, output or resistance that has this unit, indexed or not."""
    return next((name for name in FLOW if factor(unit, BEAT_CHANNELS[name].unit)), None)


def families_of(name: str) -> list[str]:
    row = channel(name)
    return row.families.split() if row else []


def is_waveform(name: str) -> bool:
    row = channel(name)
    return row is not None and row.is_waveform


def is_amplitude(name: str) -> bool:
    """Whether the channel's size is how far it swings. That of an unknown channel is its level."""
    row = channel(name)
    return row is not None and row.is_amplitude
