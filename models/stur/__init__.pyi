from .model import GrangerSTUR as GrangerSTUR
from .model import LeybourneSTUR as LeybourneSTUR
