from .model import FactorSV as FactorSV
