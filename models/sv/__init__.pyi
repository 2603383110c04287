from .model import SV as SV
