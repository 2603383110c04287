from .model import Probit as Probit
from .model import Tobit as Tobit
from .model import TruncatedRegression as TruncatedRegression
from .priors import CentredNormal as CentredNormal
from .selection import DoubleHurdle as DoubleHurdle
from .selection import Selection as Selection
from .selection import Switching as Switching
