"""From bytes to cells and back. Nothing here knows about HIV."""
