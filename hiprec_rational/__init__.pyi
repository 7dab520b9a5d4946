# The public names. `__init__.py` reads this file, and imports each on its first use.

from . import linalg as linalg
from . import points as points
from .accuracy.bounds import bernstein_constant as bernstein_constant
from .accuracy.bounds import bulanov_bound as bulanov_bound
from .accuracy.bounds import newman_bounds as newman_bounds
from .accuracy.bounds import stahl_limit as stahl_limit
from .accuracy.extrapolation import richardson as richardson
from .accuracy.maximum import max_error as max_error
from .accuracy.passivity import passivity as passivity
from .errors import ConvergenceError as ConvergenceError
from .errors import HiprecError as HiprecError
from .errors import HiprecWarning as HiprecWarning
from .errors import InputError as InputError
from .errors import PrecisionError as PrecisionError
from .io.readers import read_samples as read_samples
from .io.saving.models import export as export
from .io.saving.models import load as load
from .io.saving.models import save as save
from .methods.aaa import aaa as aaa
from .methods.balanced import balanced as balanced
from .methods.certification import certify as certify
from .methods.fit import Fit as Fit
from .methods.iterate import iterate as iterate
from .methods.least_squares import least_squares as least_squares
from .methods.loewner import loewner as loewner
from .methods.loewner import spectrum as spectrum
from .methods.minimax import minimax as minimax
from .methods.newman import newman as newman
from .problem.domain import curve as curve
from .problem.samples import Samples as Samples
from .problem.samples import sample as sample
from .rational.function import Rational as Rational
from .studies.compare import compare as compare
from .studies.plots import plot as plot
from .studies.sweep import load_sweep as load_sweep
from .studies.sweep import sweep as sweep

__version__: str
