from pipeline import *  # noqa: F403
from pipeline import __all__ as __all__
from pipeline import __version__ as __version__
