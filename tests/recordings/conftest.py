import warnings

import pytest


@pytest.fixture(autouse=True)
def heedless_of_wfdbs_writer():
    """It uses a keyword that pandas 3.1 deprecates. tiltcast itself only reads WFDB."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The inplace keyword", module="wfdb")
        yield
