"""``econbayes report``."""

COMMANDS = ()
