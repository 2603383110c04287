"""Arguments that users of R, Stata and statsmodels would try, and what serves in their place."""

import functools
import inspect
from collections.abc import Callable, Collection
from typing import Any, cast

from .errors import InputError, unknown

NO_SURVEY = (
    "Survey weights give no likelihood, and so no marginal likelihood. Put the variables of the "
    "design among the regressors, and (1 | cluster) in the formula."
)
_CLUSTERS = (
    "Clustered and robust standard errors have no marginal likelihood. Put (1 | cluster) in the "
    'formula for errors that a group shares; for heteroscedasticity, give the model scale="x".'
)
_ADVICE = {
    "cluster clusters vce cov_type cov_kwds robust vcov se_type cluster_entity": _CLUSTERS,
    "pweights pweight survey_weights sampling_weights design svy strata": NO_SURVEY,
    "weights weight freq_weights fweights fweight freq frequency w": (
        'Regressions and the tobit family take frequency weights, as in eb.Probit("y ~ x", '
        f'weights="n"). {NO_SURVEY}'
    ),
    "aweights aweight var_weights": (
        'Let the variance follow that column instead, with scale="log(w)".'
    ),
    "groups group random re random_effects panel index id entity re_formula effect model": (
        'Put a group\'s effect in the formula, as in "y ~ x + (1 | firm)".'
    ),
    "fe fixed_effects entity_effects time_effects absorb": (
        'Write dummies as C(firm), or use "y ~ x + (1 | firm)" with mundlak=True.'
    ),
    "offset exposure": 'Write it in the formula, as in "y ~ x + offset(log(z))".',
    "data df endog exog": "A model holds no data. Pass them to eb.fit(model, table).",
    "family link": (
        "Choose the model itself: eb.Regression, eb.Probit, eb.Logit, eb.OrderedProbit or "
        "eb.OrderedLogit."
    ),
    "dist distr distribution": (
        'Student errors are errors="t", and logistic ones eb.Logit or eb.OrderedLogit.'
    ),
    "subset": 'Select the rows first, as with table.query("age > 30").',
    "missing na_action na_rm dropna": (
        'Rows with blanks are dropped, with a warning. eb.SEM takes missing="fiml".'
    ),
    "ll lower below": "A tobit's lower limit is left=.",
    "ul upper above": "A tobit's upper limit is right=.",
    "het hetero sigma_formula": (
        'The regressors of the variance go in scale=, as in scale="age + kids".'
    ),
    "nagq intpoints intmethod": "The quadrature chooses its own nodes, and checks its error.",
    "reml estimator": "Use eb.fit for the posterior, or eb.maximum_likelihood.",
    "intercept noconstant hasconst constant": (
        'Leave the intercept out in the formula, as in "y ~ 0 + x".'
    ),
    "prior b0": 'Give priors by parameter, as in priors={"coefficients": eb.Normal(0, 1)}.',
    "iter mcmc n_iter niter samples n_samples ndraws mcmcsize": (
        "The length of a chain is draws= in eb.fit."
    ),
    "burnin burn warmup n_burn": "The warm-up is tune= in eb.fit.",
    "thin": "Draws are not thinned. Ask for fewer draws= instead.",
    "random_state random_seed rseed rng": "The seed is seed= in eb.fit.",
    "verbose disp progressbar quiet refresh": "The progress bar is progress= in eb.fit.",
    "start_params init initvals inits": "Starting values are start= in eb.fit.",
    "k_regimes m": "The number of regimes is regimes=.",
    "draws tune chains seed engine": "It belongs to eb.fit(model, data, ...).",
}
_BY_NAME = {name: text for names, text in _ADVICE.items() for name in names.split()}


class UnknownArgument(InputError, TypeError):
    """It is caught as either."""


def require_known(owner: str, given: Collection[str], known: Collection[str]) -> None:
    for name in (name for name in given if name not in known):
        advice = _BY_NAME.get(name.lower().replace(".", "_"))
        if advice and name.lower() not in known:
            raise UnknownArgument(f"{owner} has no argument {name!r}. {advice}")
        raise UnknownArgument(str(unknown(f"argument of {owner}", name, known)))


def advising[F: Callable](function: F) -> F:
    """Give a public function our own error for an argument that it lacks."""
    known = tuple(inspect.signature(function).parameters)

    @functools.wraps(function)
    def checked(*arguments: Any, **keywords: Any) -> Any:
        require_known(function.__name__, keywords, known)
        return function(*arguments, **keywords)

    return cast(F, checked)
