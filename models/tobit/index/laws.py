"""The errors' laws, for arrays that begin with an axis of draws."""

from collections.abc import Mapping

from scipy import special

from econbayes.models.core.components.error_law import ErrorLaw
from econbayes.samplers.numerics.compilation import Array, Generator


class Logistic:
    """With the verbs of an :class:`.ErrorLaw` that outcomes without a scale need."""

    def cdf(self, z: Array) -> Array:
        return special.expit(z)

    def log_density(self, z: Array) -> Array:
        return special.log_expit(z) + special.log_expit(-z)

    def draw(self, rng: Generator, size: tuple[int, ...]) -> Array:
        return rng.logistic(size=size)


def law_of(errors: str, named: Mapping[str, Array]) -> ErrorLaw | Logistic:
    return Logistic() if errors == "logistic" else ErrorLaw.of(named)
