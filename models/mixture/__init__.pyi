from .model import Dirichlet as Dirichlet
from .model import FactorMixture as FactorMixture
