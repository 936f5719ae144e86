"""What prevention would avert, from the draws of a fit."""
