"""All that a person looks at: figures, maps and the report."""
