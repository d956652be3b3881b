"""tiltcast: machine learning for head-up tilt tests. The same names as in `pipeline`."""

from importlib.util import find_spec as _find_spec
from pathlib import Path as _Path

# Looked up before it is imported, since importing a user's script would run it.
_found = getattr(_find_spec("pipeline"), "origin", None)
if _found and _Path(_found).resolve().parent != _Path(__file__).resolve().parents[1] / "pipeline":
    _other = _Path(_found).parent if _Path(_found).stem == "__init__" else _found
    raise ImportError(
        f"tiltcast's code is in a package named pipeline, and {_other} hides it. Rename that, "
        "for example to my_pipeline, and start Python again."
    )

from pipeline import __all__, __dir__, __getattr__, __version__  # noqa: E402, F401
