from .bayes import datasets as datasets
from .bayes.analysis import *
from .bayes.averaging import *
from .bayes.batch import *
from .bayes.calibration import *
from .bayes.effects import *
from .bayes.evidence import *
from .bayes.fitting import fit as fit
from .bayes.forecasting import *
from .bayes.maximum_likelihood import MaximumLikelihood as MaximumLikelihood
from .bayes.maximum_likelihood import maximum_likelihood as maximum_likelihood
from .bayes.plots import *
from .bayes.population import Projection as Projection
from .bayes.population import life_table as life_table
from .bayes.population import project_population as project_population
from .bayes.posterior import Fit as Fit
from .bayes.ranking import Ranking as Ranking
from .bayes.ranking import compare as compare
from .bayes.reading import *
from .bayes.reports import *
from .bayes.scenarios import *
from .bayes.selection import *
from .bayes.storage import *
from .models.bilinear import *
from .models.composite import *
from .models.demography import *
from .models.errors import ConvergenceWarning as ConvergenceWarning
from .models.errors import DataWarning as DataWarning
from .models.errors import EconbayesWarning as EconbayesWarning
from .models.errors import EvidenceWarning as EvidenceWarning
from .models.errors import InputError as InputError
from .models.garch import *
from .models.input_output import *
from .models.kmg import *
from .models.mixture import *
from .models.priors import Beta as Beta
from .models.priors import Exponential as Exponential
from .models.priors import Fixed as Fixed
from .models.priors import Flat as Flat
from .models.priors import Gamma as Gamma
from .models.priors import InverseGamma as InverseGamma
from .models.priors import LogNormal as LogNormal
from .models.priors import Normal as Normal
from .models.priors import Squared as Squared
from .models.priors import StudentT as StudentT
from .models.priors import Truncated as Truncated
from .models.priors import Uniform as Uniform
from .models.random_walk import *
from .models.regression import *
from .models.sem import *
from .models.series import TimeSeries as TimeSeries
from .models.series import levels as levels
from .models.series import prices as prices
from .models.series import returns as returns
from .models.stur import *
from .models.sv import *
from .models.system import *
from .models.tobit import *
from .models.walras import *

__version__: str
