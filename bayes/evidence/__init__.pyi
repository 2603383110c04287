from .estimate import evidence as evidence
from .opinions import SecondOpinions as SecondOpinions
from .opinions import second_opinions as second_opinions
from .result import BayesFactor as BayesFactor
from .result import Evidence as Evidence
