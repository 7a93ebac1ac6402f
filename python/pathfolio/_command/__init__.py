"""The `pathfolio` command."""
