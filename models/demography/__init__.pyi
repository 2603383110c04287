from .fertility import Fertility as Fertility
from .mortality import Mortality as Mortality
