"""What a ranking rests on: priors, dates and predictions."""
