from .contributions import Contributions as Contributions
from .contributions import contributions as contributions
from .predictions import predictive as predictive
from .predictions import to_arviz as to_arviz
from .restrictions import savage_dickey as savage_dickey
from .sensitivity import PriorSensitivity as PriorSensitivity
from .sensitivity import prior_sensitivity as prior_sensitivity
