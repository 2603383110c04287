from .regimes import Regimes as Regimes
from .regimes import regimes as regimes
