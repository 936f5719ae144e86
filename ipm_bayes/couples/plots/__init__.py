"""Figures of the three models of couples."""
