from .loadings import FactorLoadings as FactorLoadings
from .loadings import factor_loadings as factor_loadings
