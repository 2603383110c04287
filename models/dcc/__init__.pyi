from .correlations import LKJ as LKJ
from .model import DCC as DCC
