from .examples import example_system as example_system
from .least_squares import SystemEstimate as SystemEstimate
from .model import InverseWishart as InverseWishart
from .model import System as System
