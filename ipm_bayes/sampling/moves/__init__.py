"""The kinds of Metropolis move, one to a file, and the choice of a sweep's moves among them."""
