"""``econbayes forecast`` and ``econbayes backtest``."""

COMMANDS = ()
