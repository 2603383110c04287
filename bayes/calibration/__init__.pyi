from .composite import CompositeRanking as CompositeRanking
from .composite import composite_ranking as composite_ranking
from .draws import PriorDraws as PriorDraws
from .input_output import InputOutput as InputOutput
from .kmg import KMG as KMG
from .least_cost import least_cost as least_cost
from .presentation import around as around
from .walras import Walras as Walras
