"""What a user asks for, from start to end: a fit, a validation, a folder of results, a batch."""
