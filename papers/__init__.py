"""The experiments of the papers behind the models, rerun."""
