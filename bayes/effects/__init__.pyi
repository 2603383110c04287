from .marginal import effects as effects
from .prediction import predict as predict
from .specification import HausmanTest as HausmanTest
from .specification import hausman as hausman
