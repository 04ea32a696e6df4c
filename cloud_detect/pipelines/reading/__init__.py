"""From what an input holds to what a scheme needs. docs/development.md draws the path."""
