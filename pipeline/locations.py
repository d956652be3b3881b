"""Where the package, its configuration and the user's home lie."""

import os
from pathlib import Path

from pipeline.errors import InputError

PACKAGE = Path(__file__).parent
# A wheel carries conf/ inside the package; a checkout has it beside.
CONF = PACKAGE / "conf" if (PACKAGE / "conf").is_dir() else PACKAGE.parent / "conf"


def expanded(path: str | os.PathLike[str]) -> Path:
    """With the home folder for ~. `Path.expanduser` fails on a name such as ~old.csv."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"A path is text or a Path, and {path!r} is neither.")
    return Path(os.path.expanduser(path))  # noqa: PTH111
