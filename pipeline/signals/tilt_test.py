"""One test, once its files are read."""

from dataclasses import dataclass

from pipeline.messages import Message
from pipeline.recordings.recording import Recording


@dataclass(frozen=True, eq=False)
class TiltTest:
    """A subject's aligned recording, with its moments in the recording's seconds."""

    recording: Recording
    tilt: float
    syncope: float | None = None
    tilt_down: float | None = None
    ntg: float | None = None
    # Where the tilt would lie by another reading of the manifest, and the question it raises.
    other_tilt: tuple[float, Message] | None = None

    @property
    def end(self) -> float | None:
        """When the subject stopped being upright and conscious, if the manifest says."""
        return min((t for t in (self.syncope, self.tilt_down) if t is not None), default=None)
