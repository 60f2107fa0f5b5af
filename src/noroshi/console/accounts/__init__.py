"""Accounts, and what each may see."""
