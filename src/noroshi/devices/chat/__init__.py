"""The output that tells people by chat or e-mail."""
