"""Connections to the core network, by SCTP or TCP."""
