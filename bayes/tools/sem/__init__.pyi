from .indices import sem_indices as sem_indices
from .reliability import sem_reliability as sem_reliability
