"""Who passes infections on, from the draws of a fit."""
