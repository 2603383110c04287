from .dynamics import CobbDouglas as CobbDouglas
from .model import WalrasAdjustment as WalrasAdjustment
