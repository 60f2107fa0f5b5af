"""A study's files, tables and page."""
