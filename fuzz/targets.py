"""Every target, by name."""

from fuzz import carriers, engine, files, journal, maps, services, streams, telegrams

_MODULES = (telegrams, services, carriers, streams, files, maps, engine, journal)
TARGETS = {name: target for module in _MODULES for name, target in module.TARGETS.items()}
