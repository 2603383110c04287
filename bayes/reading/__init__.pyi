from .table import read as read
