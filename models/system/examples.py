"""Published systems, from their coefficients. Their samples were never published."""

from collections.abc import Callable, Mapping, Sequence

from ..core.errors import unknown
from ..core.priors.distributions import Fixed
from .model import System

# Pawlowski (1980), equations 6.1 to 6.15: the residual standard error, the coefficients that his
# reduced form implies, and the printed ones. The intercept comes first.
_POLAND = {
    "Y1 ~ Y7 + X13 + X14 + X15 + X22": (
        10.92,
        (-61.097, 9.274, 1.1468, 0.5161, -1.2166, 21.4957),
        (-61.097, 9.274, 1.147, 0.516, -1.217, 21.496),
    ),
    "Y2 ~ Y1 + Y5 + X11": (0.13, (13.2873, 0.0024, -0.557, 0.3256), (13.287, 0.0024, 0.557, 0.326)),
    "Y3 ~ Y1 + Y14 + X2 + X8": (
        0.03,
        (1.0242, 0.0013, -0.0015, -0.0092, 0.0005),
        (1.024, 0.0013, 0.0015, -0.0092, 0.0005),
    ),
    "Y4 ~ Y6 + Y15 + X22": (
        0.2,
        (27.0799, -0.974, -0.0436, -0.5376),
        (27.08, -0.974, -0.044, -0.538),
    ),
    "Y8 ~ X1 + X3 + X19 + X22": (
        5.69,
        (140.8252, -0.0755, 0.391, -21.2235, -12.4726),
        (140.826, 0.076, 0.391, -21.224, -12.473),
    ),
    "Y9 ~ Y1 + Y5 + Y22": (0.04, (-1.6934, 0.0005, 0.209, 0), (-1.694, 0.00045, 0.209, 0.00051)),
    "Y19 ~ X13 + X18": (0.82, (26.492, 0.0791, -0.1152), (26.492, 0.079, -0.115)),
    "Y20 ~ X16 + X17 + X19": (
        0.83,
        (10.0788, -0.0878, 0.2198, -1.9135),
        (10.079, -0.088, 0.22, -1.914),
    ),
    "Y22 ~ Y8 + Y20 + Y23 + X20 + X22": (
        24.27,
        (-1711.153, 0.0757, -13.0837, 24.2527, -7.1254, 112.3138),
        (-1711.2, 0.076, -13.084, 24.253, -7.125, 112.314),
    ),
    "Y23 ~ Y8 + Y10 + X9": (
        1.67,
        (-30.493, -0.0695, 6.431, -0.2351),
        (-30.493, -0.07, 6.431, -0.235),
    ),
    "Y24 ~ Y22 + X22 + X23": (
        1.56,
        (16.266, 0.0002, -0.0417, 2.4455),
        (16.266, 0.00019, 0.042, 2.446),
    ),
    "Y25 ~ Y22 + X22": (2.08, (24.339, -0.0122, 5.4066), (24.339, -0.0122, 5.407)),
    "Y26 ~ Y1 + X11 + X12": (
        0.18,
        (8.2966, -0.0041, -0.0053, 0.0175),
        (8.287, -0.0041, -0.0053, 0.0175),
    ),
    "Y27 ~ Y8 + X11 + X12": (
        0.28,
        (10.2439, -0.0185, -0.0132, 0.0058),
        (10.244, -0.018, -0.0132, 0.0058),
    ),
    "Y28 ~ Y14 + X4 + X21": (1.11, (5.5874, 0.0195, 0.0061, -0.1385), (5.587, 0.02, 0.006, -0.139)),
}
_TOTALS = ("Y7 = Y2 + Y3", "Y10 = Y2 + Y3 + Y4 + Y9", "Y18 = Y1 + Y8")
_LIMITED = (*_TOTALS, "Y14 = X5", "Y15 = X6")
_DYNAMIC = (
    *_TOTALS,
    *("X13 = lag(Y1)", "X14 = lag(Y14, 2)", "X15 = lag(Y14, 3)"),
    *("X16 = lag(Y15)", "X17 = lag(Y15, 2)", "X18 = lag(Y19)"),
    # The report prints 0.3272 for services, but its investment cycle of 8.1 years needs 0.8272.
    *("Y11 = 0.6063 * lag(Y14)", "Y12 = 0.5758 * lag(Y15)", "Y13 = 0.8272 * lag(Y16)"),
    *("Y14 = Y11 + X5", "Y15 = Y12 + X6", "Y16 = Y13 + X7", "Y17 = Y14 + Y15 + Y16"),
    "Y5 = lag(Y5) * (1 + (Y24 - Y26 + Y28) / 1000)",
    "Y6 = lag(Y6) * (1 + (Y25 - Y27 - Y29) / 1000)",
    "Y29 = Y28 * lag(Y5) / lag(Y6)",
    "Y21 = (Y7 * Y19 + Y4 * Y20) / (Y7 + Y4)",
)

# Florczak's blocks for W8D-2010: equations 6, 10 and 17 to 20; section 4; and 43, 45 and 46.
_EDUCATION = {
    "log(VAN) ~ log(BIRK) + U93 + U9900 + U03": (0.4713, 0.992, -0.1311, -0.1013, 0.1045),
    "DKE ~ lag(DKE) + JE": (410.4, 0.418, 0.5484),
    "diff(log(PATZ)) ~ diff(log(NN)) + diff(log(BNTSI)) + U81 + U88": (
        -0.066, 0.6363, 0.8952, -0.2721, 0.1712,
    ),
}  # fmt: skip
_KNOWLEDGE = ("NN = NSWP + NNSWP", "BNTS = 0.9 * lag(BNTS) + BNT", "BNTSI = BNTS / BNTS95")
_EMISSIONS = {"diff(log(CO2)) ~ 0 + diff(log(X)) + diff(log(TFP)) + diff(log(TAX))": (1, -1, -0.2)}
_TAX = ("REVENUE = TAX * CO2", "UNIT_TAX = REVENUE / X")
_OIL = {
    "diff(log(RES)) ~ I(log(lag(RES)) - 0.9792 * log(lag(PZ))) + diff(log(PZ))": (
        -1.0212, -0.5988, 1.0398,
    ),
}  # fmt: skip
_PRICES = ("PROP = ROP * WZLD / (ROP95 * WZLD95)", "PX = KIP + RES")


def _system(
    equations: Mapping[str, Sequence[float]], identities: Sequence[str], sds: Sequence[float] = ()
) -> System:
    model = System(list(equations), identities, errors="independent")
    values = [Fixed(value) for each in equations.values() for value in each]
    priors = {"coefficients": dict(zip(model.structure.labels, values, strict=True))}
    if sds:
        priors["variances"] = {
            n: Fixed(s**2) for n, s in zip(model.structure.names, sds, strict=True)
        }
    return model.with_priors(priors)


def _poland(identities: Sequence[str], printed: bool = False) -> System:
    equations = {text: each[2] if printed else each[1] for text, each in _POLAND.items()}
    return _system(equations, identities, [each[0] for each in _POLAND.values()])


_EXAMPLES: dict[str, Callable[[], System]] = {
    "pawlowski": lambda: _poland(_LIMITED),
    "pawlowski-printed": lambda: _poland(_LIMITED, printed=True),
    "pawlowski-dynamic": lambda: _poland(_DYNAMIC),
    "w8d-education": lambda: _system(_EDUCATION, _KNOWLEDGE),
    "w8d-emissions": lambda: _system(_EMISSIONS, _TAX),
    "w8d-oil": lambda: _system(_OIL, _PRICES),
}


def example_system(name: str) -> System:
    """A published system with its coefficients fixed, ready for :class:`SystemSolver`.

    ``"pawlowski"`` is the model of Poland as its author simulated it, ``"pawlowski-printed"`` has
    the printed coefficients, and ``"pawlowski-dynamic"`` adds lags, investment and population.
    ``"w8d-education"``, ``"w8d-emissions"`` and ``"w8d-oil"`` are Florczak's legible equations.

    Parameters
    ----------
    name
        One of those above.

    Returns
    -------
    System
        Its equations, with fixed priors.

    Examples
    --------
    >>> effects = eb.SystemSolver(example_system("pawlowski")).multipliers()
    >>> round(float(effects.loc[("Y1", "X13", 0), "mean"]), 4)
    1.1875
    """
    if name not in _EXAMPLES:
        raise unknown("example", name, _EXAMPLES)
    return _EXAMPLES[name]()
