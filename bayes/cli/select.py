"""``econbayes select``."""

COMMANDS = ()
