import numpy as np
import pandas as pd
from support.cases import Case

import econbayes as eb

HELD = {"mu": 0.05, "normal_utilisation": 0.85, "normal_employment": 0.95, "beta_ye": 0.04}
HELD |= {"steady_interest": 0.03, "i2": 0.1, "beta_w": 0.4, "shocks": 0.005}
ECONOMY = {name: eb.Fixed(value) for name, value in HELD.items()} | {
    "steady_wage_share": eb.Normal(0.56, 0.02),
    "beta_p": eb.Gamma(30, 50),
    "i1": eb.Gamma(30, 15),
    "noise": {
        "wage_share": eb.Gamma(10, 1000),
        "inflation": eb.Fixed(0.01),
        "interest_rate": eb.Fixed(0.005),
    },
}
RULE = {"beta_ir": eb.Fixed(0.2), "beta_ip": eb.Gamma(10, 50), "beta_iu": eb.Fixed(0.01)}
MARKET = {
    "speed": eb.Gamma(10, 25),
    "decay": eb.Beta(6, 14),
    "price_noise": eb.Gamma(20, 100),
    "stock_noise": eb.Gamma(20, 100),
    "initial_stocks": {"a": eb.Gamma(8, 40), "b": eb.Fixed(0.1), "c": eb.Fixed(0)},
    "share_ratios": {"b": eb.Gamma(60, 40), "c": eb.Fixed(2.5)},
    "initial_ratios": {"b": eb.Fixed(2.2), "c": eb.Gamma(60, 16)},
}


def quarters():
    table = pd.DataFrame(0.0, np.arange(12) / 2, ["wage_share", "inflation", "interest_rate"])
    table.iloc[3, 1] = table.iloc[7] = np.nan
    return table


def market():
    columns = ["price_a", "price_b", "price_c", "stock_a", "stock_b"]
    table = pd.DataFrame(1.0, [0, 0.3, 0.6, 1, 1.5, 2, 2.5, 3], columns)
    table.iloc[2, 0] = table.iloc[4, 4] = np.nan
    return table


CASES = [
    Case("kmg-taylor", eb.KMGStateSpace("taylor", priors=ECONOMY | RULE), quarters),
    Case("kmg-money", eb.KMGStateSpace("money", priors=ECONOMY), quarters),
    Case("walras", eb.WalrasAdjustment({"a": 1, "b": 2, "c": 3}, priors=MARKET), market),
]
