from .estimate import evidence as evidence
from .result import BayesFactor as BayesFactor
from .result import Evidence as Evidence
