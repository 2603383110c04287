from .bayes import datasets as datasets
from .bayes.analysis.adequacy import FitCheck as FitCheck
from .bayes.analysis.adequacy import check_fit as check_fit
from .bayes.analysis.contributions import Contributions as Contributions
from .bayes.analysis.contributions import contributions as contributions
from .bayes.analysis.forecasting.covariances import CovarianceForecast as CovarianceForecast
from .bayes.analysis.forecasting.coverage import coverage_tests as coverage_tests
from .bayes.analysis.forecasting.evaluation import backtest as backtest
from .bayes.analysis.forecasting.joint_outlook import JointForecast as JointForecast
from .bayes.analysis.forecasting.joint_record import JointBacktest as JointBacktest
from .bayes.analysis.forecasting.of_programs import ProgramForecast as ProgramForecast
from .bayes.analysis.forecasting.outlook import Forecast as Forecast
from .bayes.analysis.forecasting.prediction import forecast as forecast
from .bayes.analysis.forecasting.record import Backtest as Backtest
from .bayes.analysis.predictions import predictive as predictive
from .bayes.analysis.predictions import to_arviz as to_arviz
from .bayes.analysis.restrictions import savage_dickey as savage_dickey
from .bayes.analysis.sensitivity import PriorSensitivity as PriorSensitivity
from .bayes.analysis.sensitivity import prior_sensitivity as prior_sensitivity
from .bayes.comparison.batch.many import compare_many as compare_many
from .bayes.comparison.batch.outcome import Batch as Batch
from .bayes.comparison.compare import compare as compare
from .bayes.comparison.grid import GridRanking as GridRanking
from .bayes.comparison.grid import select as select
from .bayes.comparison.ranking import Ranking as Ranking
from .bayes.evidence.estimate import evidence as evidence
from .bayes.evidence.opinions import SecondOpinions as SecondOpinions
from .bayes.evidence.opinions import second_opinions as second_opinions
from .bayes.inference.calibration import around as around
from .bayes.inference.checking.check import SamplerCheck as SamplerCheck
from .bayes.inference.checking.check import check_sampler as check_sampler
from .bayes.inference.fitting import fit as fit
from .bayes.inference.maximum_likelihood import MaximumLikelihood as MaximumLikelihood
from .bayes.inference.maximum_likelihood import maximum_likelihood as maximum_likelihood
from .bayes.reading import *
from .bayes.results.evidence import BayesFactor as BayesFactor
from .bayes.results.evidence import Evidence as Evidence
from .bayes.results.files import load as load
from .bayes.results.fit import Fit as Fit
from .bayes.results.prior_draws import PriorDraws as PriorDraws
from .bayes.tools.composite import *
from .bayes.tools.demography import *
from .bayes.tools.factor_sv import *
from .bayes.tools.input_output import *
from .bayes.tools.kmg import *
from .bayes.tools.markov_switching import *
from .bayes.tools.mixture import *
from .bayes.tools.regression import *
from .bayes.tools.sem import *
from .bayes.tools.stur import *
from .bayes.tools.system import *
from .bayes.tools.tobit import *
from .bayes.tools.unobserved import *
from .bayes.tools.var import *
from .bayes.tools.walras import *
from .models.bilinear import *
from .models.composite import *
from .models.core.conditionals import *
from .models.core.data.series import SeveralSeries as SeveralSeries
from .models.core.data.series import TimeSeries as TimeSeries
from .models.core.data.series import levels as levels
from .models.core.data.series import prices as prices
from .models.core.data.series import returns as returns
from .models.core.errors import ConvergenceWarning as ConvergenceWarning
from .models.core.errors import DataWarning as DataWarning
from .models.core.errors import EconbayesWarning as EconbayesWarning
from .models.core.errors import EvidenceWarning as EvidenceWarning
from .models.core.errors import InputError as InputError
from .models.core.gibbs.sampler import Draw as Draw
from .models.core.gibbs.sampler import Gibbs as Gibbs
from .models.core.gibbs.sampler import Metropolis as Metropolis
from .models.core.priors.distributions import Beta as Beta
from .models.core.priors.distributions import Exponential as Exponential
from .models.core.priors.distributions import Fixed as Fixed
from .models.core.priors.distributions import Flat as Flat
from .models.core.priors.distributions import Gamma as Gamma
from .models.core.priors.distributions import InverseGamma as InverseGamma
from .models.core.priors.distributions import LogNormal as LogNormal
from .models.core.priors.distributions import Normal as Normal
from .models.core.priors.distributions import Squared as Squared
from .models.core.priors.distributions import StudentT as StudentT
from .models.core.priors.distributions import Truncated as Truncated
from .models.core.priors.distributions import Uniform as Uniform
from .models.core.priors.tied import AtMeans as AtMeans
from .models.core.priors.tied import Conjugate as Conjugate
from .models.core.priors.tied import GPrior as GPrior
from .models.core.priors.tied import Orthogonalised as Orthogonalised
from .models.dcc import *
from .models.demography import *
from .models.factor_sv import *
from .models.garch import *
from .models.input_output import *
from .models.kmg import *
from .models.markov_switching import *
from .models.mixture import *
from .models.random_walk import *
from .models.regression import *
from .models.sem import *
from .models.stur import *
from .models.sv import *
from .models.system import *
from .models.tobit import *
from .models.unobserved import *
from .models.var import *
from .models.walras import *

__version__: str
