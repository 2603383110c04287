from .model import RandomWalk as RandomWalk
