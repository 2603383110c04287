from .model import Bilinear as Bilinear
