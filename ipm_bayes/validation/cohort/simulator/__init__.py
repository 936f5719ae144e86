"""Simulated cohorts, whose true counts are known."""
