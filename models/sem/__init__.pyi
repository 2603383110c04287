from .indices import fit_indices as fit_indices
from .indices import sem_indices as sem_indices
from .model import SEM as SEM
