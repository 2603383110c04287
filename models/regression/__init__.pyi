from .model import Regression as Regression
