from .model import UnobservedComponents as UnobservedComponents
