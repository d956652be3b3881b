"""The installed packages, as a requirements.txt from which pip installs them again."""

import platform
from pathlib import Path

from pipeline import __version__
from pipeline.installation import installed_packages

LEFT_OUT = ("tiltcast", "pip")


def requirements() -> str:
    """Lists all of them, since the user's own models and readers may need any."""
    lines: dict[str, str] = {}
    for folder in installed_packages():
        name, _, version = folder.stem.partition("-")
        name = name.lower().replace("_", "-").replace(".", "-")
        line = f"{name}=={version}"
        if not _is_from_an_index(folder):
            line = f"# {line} came from a folder or a repository, and not from an index."
        if name not in LEFT_OUT:
            lines.setdefault(name, line)  # of two copies, Python imports the first
    heading = [
        f"# This run had Python {platform.python_version()} on {platform.system()}.",
        f"# Run pip install -r requirements.txt, and then install tiltcast {__version__} itself.",
    ]
    return "\n".join([*heading, *(lines[name] for name in sorted(lines))]) + "\n"


def _is_from_an_index(folder: Path) -> bool:
    """conda's packages name the folder in which they were built, but an index has them too."""
    installer = folder / "INSTALLER"
    is_condas = installer.is_file() and installer.read_bytes().strip() == b"conda"
    return is_condas or not (folder / "direct_url.json").exists()
