"""Joins the rules, the dispatcher and the journal. It has no socket or process of its own."""
