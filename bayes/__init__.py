"""The workflow: fitting, evidence, ranking, storage, files and the command line."""
