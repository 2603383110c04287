from .classes import Clusters as Clusters
from .classes import clusters as clusters
from .grid import GridRanking as GridRanking
from .grid import select as select
