"""Readers that make an input table from other people's formats."""
