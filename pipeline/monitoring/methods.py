"""The monitors by name. Each is a frozen set of options that makes trackers and fits rules."""

from pipeline.monitoring.couceiro_monitor import Couceiro
from pipeline.monitoring.eeg_monitor import Eeg
from pipeline.monitoring.pressure_monitor import Pressure

Method = Pressure | Couceiro | Eeg
METHODS: dict[str, type[Method]] = {"pressure": Pressure, "couceiro": Couceiro, "eeg": Eeg}
