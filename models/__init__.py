"""What each model is: priors, data, likelihood, PyMC program and simulator."""
