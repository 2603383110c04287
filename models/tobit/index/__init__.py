"""Models of one index: panels, logit, ordered and interval outcomes, Student errors, offsets."""
