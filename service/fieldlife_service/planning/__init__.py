"""Plans for life tests."""
