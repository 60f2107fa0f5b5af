"""Decides which outputs of which sites act, and what each is still owed."""
