"""What the readers of household surveys share."""
