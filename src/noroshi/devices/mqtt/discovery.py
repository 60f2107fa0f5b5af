"""The entities that an MQTT output announces to Home Assistant."""

import hashlib

import orjson

from noroshi import __version__
from noroshi.devices.mqtt.settings import Mqtt
from noroshi.devices.mqtt.topics import topic_of

# Home Assistant turns an alarm off by itself if we fall silent for this long.
OFF_DELAY_S = 15
_FIGURES_LAST_S = 180


def discovery(settings: Mqtt) -> dict[str, bytes]:
    """Home Assistant's configuration messages, by topic."""
    topic = topic_of(settings)
    device = "noroshi_" + hashlib.sha256(topic.encode()).hexdigest()[:12]
    switch = {"off_delay": OFF_DELAY_S}
    figure = {"state_topic": f"{topic}/report", "expire_after": _FIGURES_LAST_S}
    entities: dict[tuple[str, str], dict[str, object]] = {
        ("binary_sensor", "alarm"): {
            **switch,
            "state_topic": f"{topic}/alarm",
            "device_class": "safety",
            "json_attributes_topic": f"{topic}/signal",
        }
    }
    if settings.drills:
        entities["binary_sensor", "drill"] = {**switch, "state_topic": f"{topic}/drill/alarm"}
    if settings.reports and settings.site:
        for key, extra in (
            ("class", {}),
            ("intensity", {"state_class": "measurement"}),
            ("long_period", {}),
            ("arrival", {"device_class": "timestamp"}),
        ):
            template = f"{{{{ value_json['{key}'] }}}}"
            entities["sensor", key] = {**figure, **extra, "value_template": template}
    shared = {
        "availability_topic": f"{topic}/status",
        "device": {
            "identifiers": [device],
            "name": f"Noroshi {settings.label}",
            "sw_version": __version__,
        },
    }
    return {
        f"{settings.discovery_prefix}/{component}/{device}/{key}/config": orjson.dumps(
            {
                "name": key.capitalize().replace("_", " "),
                "unique_id": f"{device}_{key}",
                **shared,
                **entity,
            }
        )
        for (component, key), entity in entities.items()
    }
