"""Where an MQTT output publishes, and the branch of a broker that is one organisation's."""

from urllib.parse import quote

from noroshi.devices.mqtt.settings import Mqtt

_SPECIAL = frozenset("/+#%$")


def level(name: str) -> str:
    """A user's name as one level of a topic."""
    if name.isprintable() and _SPECIAL.isdisjoint(name):
        return name
    return "".join(quote(c, safe="") if c in _SPECIAL or not c.isprintable() else c for c in name)


def topic_of(settings: Mqtt) -> str:
    names = [level(name) for name in (settings.site, settings.name) if name]
    return (settings.topic or "/".join(["noroshi", *names])).rstrip("/")


def branch_of(organisation: str) -> str:
    """Apart from the node's own `noroshi/`. To RabbitMQ, a full stop also ends a level."""
    return f"noroshi-org/{level(organisation).replace('.', '%2E')}/"


def default_topics(organisation: str, site: str, name: str) -> dict[str, str]:
    branch = branch_of(organisation)
    return {
        "topic": f"{branch}{level(site)}/{level(name)}",
        "discovery_prefix": f"{branch}homeassistant",
    }


def key_outside_branch(settings: Mqtt, organisation: str) -> str | None:
    prefixes = {"topic": topic_of(settings)}
    if settings.discovery:
        prefixes["discovery_prefix"] = settings.discovery_prefix
    branch = branch_of(organisation)
    return next((key for key, text in prefixes.items() if not f"{text}/".startswith(branch)), None)
