"""What rules send to terminals, above all to those that connect to the centre."""

import contextlib

import pytest

from noroshi.devices.terminals.countdowns import Countdowns, Verdict
from noroshi.devices.terminals.protocol import AlertMessage, ClearMessage, decode, encode
from noroshi.errors import InputError
from noroshi.reports.model import TsunamiLevel
from noroshi.sites.signals import Hazard
from tests.devices.rig import SITES, Recorded, centre, forecasts, output, running, signal, until
from tests.devices.terminals.test_terminals import contact_box, terminal, verdicts

TSUNAMI = {
    "hazard": Hazard.TSUNAMI,
    "tsunami": TsunamiLevel.WARNING,
    "intensity": None,
    "intensity_class": None,
}


@contextlib.asynccontextmanager
async def hosting(**keys):
    async with centre(heartbeat_s=600) as server:
        server.set_sites(SITES)
        outputs = Recorded([output("dial-in", site="plant", **keys)], terminals=server)
        await outputs.start()
        try:
            yield server, outputs
        finally:
            await outputs.close()


async def test_a_signal_reaches_its_own_site_and_is_delivered_only_by_its_own_answer():
    async with hosting() as (server, outputs):
        assert outputs.health()[0].detail == "no terminal is connected"
        plant, depot = await terminal(server, "plant"), await terminal(server, "depot")
        assert "1 site with no dial-in" in server.health().detail
        server.forecasts(forecasts())
        await plant.next(), await depot.next()
        outputs.signal(sent := signal(**TSUNAMI))
        heard = await plant.next()
        assert (heard["hazard"], heard["tsunami"]) == ("tsunami", "warning")
        assert "left_ms" not in heard
        plant.writer.write(b"ACK\nACK\nNAK no ")  # the heartbeat, the report, and half an answer
        await until(lambda: server.terminals_of("plant")[0].answers == 2)
        assert not outputs.results
        plant.writer.write(b"siren\n")
        assert await outputs.result_of(sent) == ("failed", "refused: no siren")
        server.forecasts(forecasts(report_number=2))
        assert (await depot.next())["report"] == 2


async def test_a_silent_terminal_delays_no_other_of_its_site():
    async with hosting(timeout_s=30) as (server, outputs):
        _silent, alive = await terminal(server, "plant"), await terminal(server, "plant")
        alive.writer.write(b"ACK\n")
        for kind in ("alarm", "clear"):
            outputs.signal(sent := signal(kind, **TSUNAMI))
            await alive.next()
            alive.writer.write(b"ACK\n")
            assert await outputs.result_of(sent) == ("delivered", "")


async def test_a_terminal_that_was_away_hears_what_is_live_and_what_was_lifted():
    async with hosting() as (server, outputs):
        outputs.signal(missed := signal(alarm="lifted", **TSUNAMI))
        outputs.signal(signal("clear", "lifted", **TSUNAMI))
        outputs.signal(live := signal(alarm="live", **TSUNAMI))
        assert await outputs.result_of(missed) == ("failed", "no terminal was connected")
        plant = await terminal(server, "plant")
        lifted, warning = await plant.next(), await plant.next()
        assert (lifted["type"], lifted["event"], warning["event"]) == ("clear", "lifted", "live")
        assert lifted["ago_ms"] >= 0
        plant.writer.write(b"ACK\n" * 3)
        assert await outputs.result_of(live) == ("delivered", "")


async def test_an_alarm_that_no_terminal_hears_in_its_life_is_reported_as_failed():
    async with hosting() as (_, outputs):
        outputs.signal(sent := signal(life=1, hazard=Hazard.TEST))
        assert await outputs.result_of(sent) == ("failed", "no terminal was connected")


async def test_with_reports_off_it_hears_only_the_rules_and_drills_only_if_it_asked():
    async with hosting(reports=False, drills=True) as (server, outputs):
        plant, depot = await terminal(server, "plant"), await terminal(server, "depot")
        server.forecasts(forecasts())
        await depot.next()
        late = await terminal(server, "plant")
        assert await outputs.send(alarm="drill", drill=True) == (
            "skipped",
            "its terminals take no drills",
        )
        outputs.signal(signal(alarm="stop"))
        assert [(await each.next())["event"] for each in (plant, late)] == ["stop", "stop"]


async def test_a_removed_terminal_is_released_but_a_node_that_stops_leaves_the_alarm():
    async with contact_box() as (address, lines):
        settings = output("terminal", address=address, reports=False)
        async with running(settings) as outputs:
            await outputs.send(alarm="first", **TSUNAMI)
            outputs.replace([])
        async with running(settings) as outputs:
            await outputs.send(alarm="second", **TSUNAMI)
        assert [v for v in verdicts(lines) if "dropped" not in v] == ["new", "cleared", "new"]


async def test_a_listening_terminal_hears_of_a_lifting_after_an_outage_of_any_length():
    async with contact_box() as (address, lines):
        settings = output("terminal", address=address, reports=False, heartbeat_s=0.05)
        async with running(settings) as outputs:
            await outputs.send(**TSUNAMI)
            assert (await outputs.send("clear", life=0, **TSUNAMI))[0] == "failed"
            await outputs._outputs[None, "out"].disconnect()
            await until(lambda: "cleared" in verdicts(lines))


async def test_a_restart_repeats_a_countdown_to_terminals_only_and_only_while_it_runs(tmp_path):
    async with contact_box() as (address, lines):
        settings = output("terminal", address=address, site="plant")
        async with running(settings, output("file", "files", folder=tmp_path)) as outputs:
            outputs.forecasts(forecasts(left=(-20, 0, 0), event="past", resumed=True))
            outputs.forecasts(forecasts(event="ahead", resumed=True))
            await until(lambda: verdicts(lines))
        assert {line["event"] for line in lines if "event" in line} == {"ahead"}
        assert not list(tmp_path.iterdir())


def test_a_tsunami_rises_by_its_level_and_an_old_lifting_does_not_end_a_new_alarm():
    def warning(level):
        alert = AlertMessage(
            "coast", level.name, life_ms=10**7, hazard=Hazard.TSUNAMI, tsunami=level
        )
        return decode(encode(alert))

    countdowns = Countdowns(drills=False)
    assert countdowns.take(warning(TsunamiLevel.WARNING), 100) is Verdict.NEW
    assert countdowns.take(warning(TsunamiLevel.MAJOR_WARNING), 110) is Verdict.RISE
    assert (
        countdowns.take(decode(encode(ClearMessage("coast", ago_ms=30_000))), 120) is Verdict.LATE
    )
    assert countdowns.take(ClearMessage("coast", ago_ms=5_000), 120) is Verdict.CLEARED
    assert countdowns.take(ClearMessage("coast"), 121) is Verdict.COPY


def test_a_site_has_one_token_and_so_one_dial_in():
    with pytest.raises(InputError, match="two dial-in"):
        Recorded([output("dial-in", name, site="plant") for name in "ab"])
