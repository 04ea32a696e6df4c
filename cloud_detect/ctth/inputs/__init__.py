"""Check and prepare the inputs of a retrieval, in one way whether they come from files or from arrays."""
