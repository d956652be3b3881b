"""What the settings ask of task=monitor: which monitor, and on what."""

import math
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from pipeline.errors import InputError
from pipeline.locations import expanded
from pipeline.monitoring.methods import METHODS, Method
from pipeline.monitoring.pressure_monitor import Pressure
from pipeline.monitoring.saved_monitor import SHIPPED, SavedMonitor, load
from pipeline.options import build
from pipeline.settings.settings import Settings


@dataclass(frozen=True)
class MonitorPlan:
    method: Method
    saved: SavedMonitor | None  # None if one is to be fitted
    live: bool  # on standard input or a replay, and not on a cohort
    replay: tuple[Path, ...]
    speed: float
    tilt: float | None


def plan_monitor(settings: Settings) -> MonitorPlan:
    options = dict(settings.monitor)
    tilt, speed = options.pop("tilt_s", None), options.pop("speed", 1)
    replay, shipped = _paths(options.pop("replay", None)), options.pop("shipped", False)
    if options.get("name") not in METHODS:
        raise InputError(f"Choose a monitor with monitor=NAME, from {', '.join(METHODS)}, shipped.")
    method: Method = build(METHODS[options["name"]], options, "monitor")
    saved = _saved(settings.from_run, shipped, method)
    live = saved is not None and settings.data.path is None
    if replay and settings.data.path is not None:
        raise InputError("Give monitor.replay for one recording or data.path for many, not both.")
    if replay and saved is None:
        raise InputError(
            "monitor.replay needs a fitted monitor. Use monitor=shipped for blood pressure, or "
            "from_run=FOLDER for one of your own."
        )
    if type(speed) not in (int, float) or not speed > 0:
        raise InputError(f"monitor.speed must be a number over 0, such as 10, not {speed!r}.")
    if speed != 1 and not replay:
        raise InputError("monitor.speed is the pace of a replay. Give monitor.replay=FILE too.")
    if tilt is not None and not live:
        raise InputError(
            "monitor.tilt_s is for a replay or live rows only: a manifest states its own tilts."
        )
    if tilt is not None and (type(tilt) not in (int, float) or not math.isfinite(tilt)):
        raise InputError(f"monitor.tilt_s must be seconds in the stream's time, not {tilt!r}.")
    return MonitorPlan(saved.method if saved else method, saved, live, replay, speed, tilt)


def _paths(replay: Any) -> tuple[Path, ...]:
    names = [] if replay is None else replay if isinstance(replay, list) else [replay]
    paths = tuple(expanded(str(name)) for name in names)
    if replay is not None and not (names and all(str(name) for name in names)):
        raise InputError("monitor.replay is empty. Give a recording's path, or leave it out.")
    return paths


def _saved(from_run: Path | None, shipped: Any, method: Method) -> SavedMonitor | None:
    if not isinstance(shipped, bool):
        raise InputError(f"monitor.shipped must be true or false, not {shipped!r}.")
    if shipped and from_run is not None:
        raise InputError("monitor=shipped and from_run each name a fitted monitor. Give only one.")
    folder = SHIPPED if shipped else from_run
    if folder is None:
        return None
    saved = load(folder)
    stored, default = asdict(saved.method), asdict(type(method)())
    agrees = method.name == saved.method.name and all(
        value in (stored[key], default[key]) for key, value in asdict(method).items()
    )
    if agrees or method == Pressure():  # which is what the config holds if nothing was chosen
        return saved
    if shipped:
        raise InputError(
            "The shipped monitor is for blood pressure, and its threshold is fixed. Leave the "
            "monitor's other settings out, or fit your own on labelled tests."
        )
    raise InputError(
        f"from_run holds a {saved.method.name} monitor with the options it was fitted with. "
        "Leave the monitor's settings out, or leave from_run out to fit a new one."
    )
