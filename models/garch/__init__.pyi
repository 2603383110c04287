from .model import EGARCH as EGARCH
from .model import GARCH as GARCH
