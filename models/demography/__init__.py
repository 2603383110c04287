"""Schedules of mortality and fertility."""

NAMES = {
    "gompertz-mortality": ("mortality.Mortality", {}),
    "logistic-mortality": ("mortality.Mortality", {"law": "logistic"}),
    "banded-mortality": ("mortality.Mortality", {"law": "banded"}),
    "gamma-fertility": ("fertility.Fertility", {}),
}
