from .model import MarkovSwitching as MarkovSwitching
