"""Our own scheme: weigh many possible clouds against the errors of the background. docs/bayesian.md has the method."""
