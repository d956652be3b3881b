import importlib
import subprocess
import sys

import numpy as np
import pytest
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from pipeline.plugins.fingerprint import Fingerprint

# Each reads N in another way.
NOTEBOOKS = [
    "def f(): return N",
    "def f(): return [N for _ in range(3)]",
    "def g(): return N\ndef f(): return g()",
    "def f(n=N): return n",
    "def f(*, n=N): return n",
    "f = (lambda n: lambda: n)(N)",
    "import functools\nf = functools.partial(pow, N)",
    "import functools\nf = functools.lru_cache(lambda: N)",
    "import numba\n@numba.njit\ndef f(): return N",
    "import numpy as np\nf = np.vectorize(lambda x: N)",
    "import numpy as np\nW = np.full(5000, 0); W[2500] = N\ndef f(): return W",
    "import contextlib\n@contextlib.contextmanager\ndef f(): yield N",
    "import pandas as pd\nT = pd.DataFrame({'a': [N]})\ndef f(): return T",
    "S = {'a', 'b', 'c', N}\ndef f(): return S",
    "L = [N]; L.append(L)\ndef f(): return L",
    "import functools\nf = functools.singledispatch(lambda x: N)",
    "class A:\n    def eval(self): return N\ndef f(): return A().eval()",
    "import types\nm = types.ModuleType('by_path'); m.__file__ = '/lab/old.py'; m.n = N\n"
    "def f(): return m.n",
    "def f(): return f.n\nf.n = N",
    "class A:\n    n = N\nclass f(A): pass",
    "class f:\n    @property\n    def n(self): return N",
    "class f:\n    @staticmethod\n    def n(): return N",
    "class A:\n    def m(self): return self.n\na = A(); a.n = N; f = a.m",
    "import dataclasses\n@dataclasses.dataclass\nclass A:\n    n: int = N\nf = A()",
    "import enum\nclass f(enum.Enum):\n    A = N",
    "import logging, threading\nfrom scipy.stats import norm\nfrom numpy.random import normal\n"
    "K = logging.getLogger('x'), threading.Lock(), norm, norm(0, 1), normal\ndef f(): return K, N",
]


def digests(value):
    fingerprint = Fingerprint()
    return fingerprint.of(value), fingerprint.code(), fingerprint.obstacle


def of_notebook(cell, number):
    space = {"__name__": "__main__", "N": number}
    exec(cell, space)
    return digests(space["f"])


@pytest.mark.parametrize("cell", NOTEBOOKS)
def test_it_follows_what_the_code_reads_and_nothing_else(cell):
    first = of_notebook(cell, 1)
    assert first[2] is None
    assert of_notebook(f"\nunrelated = object()\n{cell}", 1) == first != of_notebook(cell, 2)


def test_it_is_the_same_in_another_process():
    script = "from tests.plugins.test_fingerprint import *\n"
    script += "print([of_notebook(cell, 1) for cell in NOTEBOOKS])"
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert printed.strip() == str([of_notebook(cell, 1) for cell in NOTEBOOKS])


def test_a_notebooks_function_leads_into_the_users_modules(modules):
    modules.write(params="LAG = 1")
    cell = "import params\ndef f(): return params.LAG"
    before = of_notebook(cell, 1)
    importlib.import_module("params").LAG = 2
    assert of_notebook(cell, 1) != before


@pytest.mark.parametrize(
    "cell",
    [
        "import importlib\ndef f(): return importlib.import_module('params').LAG",
        "import sqlite3\nC = sqlite3.connect(':memory:'); C.close()\ndef f(): return C",
        "def f(): return globals()['N']",
        "def f(): return eval('N')",
        "import sys\ndef f():\n    sys.path.append('lib')\n    import found_only_then",
        "G = (n for n in range(3))\ndef f(): return next(G)",
    ],
)
def test_what_cannot_be_followed_is_an_obstacle(cell):
    assert of_notebook(cell, 1)[2]


def test_an_estimator_counts_with_its_functions_and_what_it_has_learnt():
    X = np.arange(4.0)[:, None]
    frozen = [FrozenEstimator(LogisticRegression().fit(X, y)) for y in ([0, 0, 1, 1], [1, 1, 0, 0])]
    steps = [FunctionTransformer(f) for f in (lambda x: x + 1, lambda x: x + 2, np.log, np.exp)]
    estimators = [*frozen, *(make_pipeline(step, LogisticRegression()) for step in steps)]
    assert len(set(map(digests, estimators))) == len(estimators)
