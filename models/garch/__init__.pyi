from .model import GARCH as GARCH
