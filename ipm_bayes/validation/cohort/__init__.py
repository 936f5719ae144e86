"""Cohorts: individual records to counts by group, and a simulator of such records."""
