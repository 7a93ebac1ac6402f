"""Model-free stochastic portfolio theory: generated portfolios and the master formula."""

from pathfolio import calculus, simulate
from pathfolio._active import plot_weights
from pathfolio._algebra import excess_growth, holdings, relative_covariance, wealth
from pathfolio._core import __version__ as __version__
from pathfolio._decompose import decompose, weights
from pathfolio._errors import DataWarning, PathfolioError
from pathfolio._expression import signal, time
from pathfolio._files import read_crsp, read_panel
from pathfolio._functional import Functional, Generator
from pathfolio._generators import Diversity, Entropy, GeometricMean
from pathfolio._market import Market
from pathfolio._panel import Panel
from pathfolio._result import Decomposition
from pathfolio._sweep import sweep

__all__ = [
    "DataWarning",
    "Decomposition",
    "Diversity",
    "Entropy",
    "Functional",
    "Generator",
    "GeometricMean",
    "Market",
    "Panel",
    "PathfolioError",
    "calculus",
    "decompose",
    "excess_growth",
    "holdings",
    "plot_weights",
    "read_crsp",
    "read_panel",
    "relative_covariance",
    "signal",
    "simulate",
    "sweep",
    "time",
    "wealth",
    "weights",
]

# Pickles name a class by its module. These take the public one, so their private ones may move.
# Sweep is not exported: its pickles name pathfolio._sweep, where it must stay importable.
for _class in (
    Decomposition,
    Diversity,
    Entropy,
    Functional,
    Generator,
    GeometricMean,
    Market,
    Panel,
):
    _class.__module__ = __name__
del _class
