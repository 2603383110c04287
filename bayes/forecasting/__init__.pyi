from .coverage import coverage_tests as coverage_tests
from .evaluation import backtest as backtest
from .outlook import Forecast as Forecast
from .prediction import forecast as forecast
from .record import Backtest as Backtest
