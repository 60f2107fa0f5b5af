"""Two organisations, and the node itself, on one MQTT broker."""

import asyncio

import pytest

from noroshi.console.organisations.inventory import OutputRecord, SiteInventory, SiteRecord
from noroshi.console.organisations.organisation import Organisation
from noroshi.devices.mqtt.topics import branch_of
from noroshi.sites.site import Site
from noroshi.store.records import Row, Snapshot
from tests.devices.rig import until
from tests.support import needs_program
from tests.web.test_sites import allow, manager_with_site


@needs_program("mosquitto")
async def test_an_organisation_publishes_only_in_its_own_branch(people, broker):
    manager = manager_with_site(people)
    allow(people, manager, address := f"127.0.0.1:{broker.port}")
    site, ours = f"/api/sites/{manager.site}", f"noroshi-org/{manager.organisation}"
    path, output = f"{site}/outputs/bell", {"kind": "mqtt", "address": address, "timeout_s": 30}
    for key in ("topic", "discovery_prefix"):
        for taken in ("noroshi/hq/bell", "homeassistant", "noroshi-org", f"{ours}0/bell", "/"):
            assert manager.refused("PUT", path, output | {key: taken}) == (403, "topic_not_allowed")
    assert manager.refused("PUT", path, output | {"client_id": "theirs"}) == (422, "invalid")

    async with broker.subscriber() as (_, heard):
        for topic, under in [(None, f"{ours}/{manager.site}/bell"), (f"{ours}/a", f"{ours}/a")]:
            kept = await asyncio.to_thread(manager.ok, "PUT", path, output | {"topic": topic})
            assert kept["settings"]["topic"] == under
            await until(lambda under=under: b"online" in heard.get(f"{under}/status", ()))
        await asyncio.to_thread(manager.ok, "POST", f"{path}/test")
        await until(lambda: b"ON" in heard.get(f"{ours}/a/alarm", ()))
        await asyncio.to_thread(manager.ok, "DELETE", site)
        await until(lambda: b"offline" in heard[f"{ours}/a/status"])
    assert any(topic.startswith(f"{ours}/homeassistant/binary_sensor/") for topic in heard)
    assert [topic for topic in heard if not topic.startswith(f"{ours}/")] == []


@pytest.mark.parametrize(("topic", "driven"), [("noroshi-org/acme/a", True), (None, False)])
def test_a_stored_output_outside_its_branch_is_not_driven(topic, driven):
    settings = {"kind": "mqtt", "site": "plant", "name": "bell", "address": "127.0.0.1:1883"}
    records = [
        Organisation(id="acme", output_addresses=["127.0.0.1"]),
        SiteRecord(site=Site(id="plant", lat=33, lon=133, organisation="acme"), created=0),
        OutputRecord(organisation="acme", settings=settings | {"topic": topic, "discovery": False}),
    ]
    inventory = SiteInventory.stored(
        Snapshot().with_rows(map(Row.of, records)), (), SiteInventory()
    )
    assert bool(inventory.outputs) is driven


def test_no_branch_lies_in_another_where_a_full_stop_ends_a_level():
    assert not branch_of("acme.east").replace(".", "/").startswith(branch_of("acme"))
