"""Many fits at once, each with a folder, and their joined tables."""
