"""What the plots and the report share: the numbers behind each chart, and how they look."""
