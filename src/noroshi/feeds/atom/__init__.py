"""The feed that polls JMA's Atom listing."""
