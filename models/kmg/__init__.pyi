from .model import KMGStateSpace as KMGStateSpace
