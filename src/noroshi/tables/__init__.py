"""Users' files and tables, read as offices save them."""
