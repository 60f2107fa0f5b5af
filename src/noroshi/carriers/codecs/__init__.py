"""Encoders and decoders for the core network's protocols."""
