from .many import compare_many as compare_many
from .outcome import Batch as Batch
