"""Deliberate defects, each an edit of the source, which the simulation's judges should catch.

    python -m tests.stress.defects [NAME...]    # all of them, if none is named

Each runs in a process of its own, where the edit is made as the module is imported.
"""

import os
import subprocess
import sys
import tempfile
from importlib.machinery import SourceFileLoader
from pathlib import Path
from typing import NamedTuple

SEED = 1
SOURCE = Path(__file__).parents[2] / "src" / "noroshi"
MOST_FAULTS = 150_000


class Defect(NamedTuple):
    file: str
    sound: str
    broken: str


_POLICY, _ENGINE, _DISPATCH = "broadcast/policy.py", "engine/engine.py", "carriers/dispatch.py"
_TSUNAMI, _QUAKES = "hazards/tsunami.py", "hazards/quakes.py"

DEFECTS = {
    # Sites
    "no-webhooks": Defect(
        "devices/webhook/output.py", "await self._poster.post(self.settings.url, body, headers)", ""
    ),
    "another-sites-relay": Defect(
        "devices/boards/output.py",
        "self._on = drives_of(settings)",
        "self._on = {(n + 2) % 8: drive for n, drive in drives_of(settings).items()}",
    ),
    "tsunami-relay-lets-go": Defect(
        "sites/alarms/tsunami.py", "now + bindings.hold_s[rows]", "np.full(len(rows), now + 3)"
    ),
    "contact-sticks": Defect(
        "devices/boards/output.py",
        "causes += self.live()",
        "causes += vars(self).setdefault('held', set()).__ior__(set(self.live()))",
    ),
    "held-contact-not-refreshed": Defect(
        "devices/boards/board.py", "if drive.level and drive.held}", "if False}"
    ),
    "owed-alarms-dropped-at-restart": Defect(
        "engine/site_alarm_service.py", "self.carry_out(step, [])  #", "pass  #"
    ),
    "deliveries-not-remembered": Defect(
        "sites/alarms/state.py", "self._owed[paid] = Owed.NOTHING", "pass"
    ),
    "renamed-rule-clears": Defect(
        "sites/alarms/state.py", "(~kept & (saved.expires > 0))", "(saved.expires > 0)"
    ),
    "sites-ignore-reloads": Defect(
        "node/node.py",
        "self.engine.replace_sites(setup.plan, self._configure_outputs(setup), self.now())",
        "pass",
    ),
    "sites-ignore-clock-steps": Defect(_ENGINE, "self.sites.on_clock_step(seconds, now)", "pass"),
    "rise-not-signalled": Defect(
        "sites/alarms/tsunami.py", "meets & (level >= still)", "meets & (still == 0)"
    ),
    "ids-differ-between-nodes": Defect(
        "devices/messages.py",
        '"id": signal.id,',
        '"id": signal.id + __import__("secrets").token_hex(),',
    ),
    "drills-on-the-alarm-topic": Defect(
        "devices/mqtt/output.py",
        "active = self.is_live(drill=drill)",
        "active = self.is_live(drill=not drill)",
    ),
    "pulse-is-held": Defect(
        "devices/boards/output.py", 'if self.settings.mode == "hold":', "if True:"
    ),
    "terminals-get-no-quakes": Defect(
        "devices/terminals/output.py", "super().report(report)", "self._latest.clear()"
    ),
    # The hazard state
    "all-are-earthquakes": Defect(
        "broadcast/compose.py",
        '"test" if drill else subject.value',
        '"test" if drill else "earthquake"',
    ),
    "no-minimum-air-time": Defect(
        "broadcast/air_time.py",
        "in_turn(warnings[::-1], owed=True)",
        "in_turn(warnings, owed=False)",
    ),
    "flagged-test-is-real": Defect(_ENGINE, "if telegram.test and ", "if False and "),
    "drill-is-real": Defect(
        _ENGINE,
        "if telegram.test and report.heading.status is Status.NORMAL:",
        "report = replace(report, heading=replace(report.heading, status=Status.NORMAL))\n"
        "            if telegram.test:",
    ),
    "wrong-towns": Defect(
        _POLICY,
        "[regions[code].municipalities for",
        '[regions[code].municipalities | {"04213"} for',
    ),
    "late-telegram-is-news": Defect(
        _TSUNAMI, "newest = not listings or listing.at > listings[-1].at", "newest = True"
    ),
    "last-kind-is-trusted": Defect(
        _TSUNAMI,
        "announced, was_until = min(announced, listing.last_level), until",
        "announced, was_until = listing.last_level, until",
    ),
    "tsunami-cancel-ignored": Defect(
        _TSUNAMI, "if held.level and (level :=", "if False and (level :="
    ),
    "misdated-telegram-blocks": Defect(_TSUNAMI, "        if moved:\n", "        if False:\n"),
    "quake-cancel-ignored": Defect(
        _POLICY, "ended=change.warned, cancelled=(change.event,))", "ended=change.warned)"
    ),
    "late-report-undoes-cancel": Defect(_QUAKES, "if quake.cancelled:", "if False:"),
    "each-report-rings": Defect(_QUAKES, "quake.warned = tuple(sorted(warned + new))", "pass"),
    "old-warning-rings": Defect("hazards/state.py", "if age_s > limit_s else", "if False else"),
    "hazards-not-saved": Defect(_ENGINE, "self.hazards.restore(name, saved)", "pass"),
    # Feeds, the pair and the journal
    "no-catching-up": Defect("feeds/dmdata/feed.py", "if self.settings.catch_up:", "if False:"),
    "partner-told-nothing": Defect("node/sharing.py", "if new and self._publisher:", "if False:"),
    "silent-line-is-healthy": Defect(
        "feeds/jma_socket/feed.py", "if quiet_s >= self.settings.silence_s:", "if False:"
    ),
    "acknowledged-and-not-written": Defect(
        _ENGINE,
        "self.journal.write(statements, stored, wait=urgent, meanwhile=encode)",
        "self.journal.write(statements[1:], stored, wait=urgent, meanwhile=encode)",
    ),
    "commits-not-synced": Defect(
        "journal/format.py", "PRAGMA synchronous = FULL", "PRAGMA synchronous = NORMAL"
    ),
    "messages-not-resumed": Defect(
        "engine/centre.py",
        "self.messages[message.key] = message\n        self._regions = ",
        "pass\n        self._regions = ",
    ),
    "air-ignores-clock-steps": Defect(_ENGINE, "self.centre.on_clock_step(seconds, now)", "pass"),
    # Delivery
    "one-mme-serves-the-pool": Defect(
        "carriers/exchanges.py",
        "for settings in routing.pools[name]:",
        "for settings in routing.pools[name][:1]:",
    ),
    "refusal-counts-as-taken": Defect(
        "carriers/request_queue.py", "if answer.cause in (Cause.ACCEPTED, None) or", "if True or"
    ),
    "nothing-resent-on-reconnection": Defect(
        _DISPATCH, "        if up:  #", "        if False:  #"
    ),
    "restart-not-reloaded": Defect(_DISPATCH, "self._on_restart(peer, pdu)", "pass"),
    "no-stops": Defect(
        _DISPATCH, "self._stop(delivery, delivery.written & delivery.over(), now)", "pass"
    ),
    "displaced-not-put-back": Defect(
        _DISPATCH, "            if gained.any():", "            if False:"
    ),
    "partly-warned-area-named": Defect(
        "carriers/pool.py",
        "bulk = [self._listed(choice, tais)]",
        "bulk = [self._named(choice, tais)]",
    ),
    "others-stop-not-mended": Defect(_DISPATCH, "self._restore_others(source, requests)", "pass"),
    "cells-ignore-reloads": Defect("node/node.py", "self.engine.reload(config, tables)", "pass"),
    "amf-not-subscribed": Defect(
        "carriers/transport/subscriptions.py",
        "self._on_data(packed)\n        return http",
        "return http",
    ),
}

# The seed's faults up to the end of an episode that catches each. An earlier one may catch it too.
CAUGHT_WITHIN = {
    "no-webhooks": 838,
    "another-sites-relay": 838,
    "tsunami-relay-lets-go": 838,
    "contact-sticks": 838,
    "held-contact-not-refreshed": 3_405,
    "owed-alarms-dropped-at-restart": 838,
    "deliveries-not-remembered": 838,
    "renamed-rule-clears": 3_405,
    "sites-ignore-reloads": 14_941,
    "rise-not-signalled": 9_306,
    "ids-differ-between-nodes": 7_082,
    "drills-on-the-alarm-topic": 838,
    "pulse-is-held": 5_082,
    "terminals-get-no-quakes": 838,
    "all-are-earthquakes": 838,
    "no-minimum-air-time": 55_329,
    "flagged-test-is-real": 3_405,
    "drill-is-real": 7_480,
    "wrong-towns": 838,
    "late-telegram-is-news": 22_621,
    "last-kind-is-trusted": 838,
    "tsunami-cancel-ignored": 838,
    "misdated-telegram-blocks": 14_941,
    "quake-cancel-ignored": 838,
    "late-report-undoes-cancel": 22_621,
    "each-report-rings": 28_665,
    "old-warning-rings": 4_094,
    "hazards-not-saved": 838,
    "no-catching-up": 106_415,
    "partner-told-nothing": 107_037,
    "silent-line-is-healthy": 3_405,
    "acknowledged-and-not-written": 838,
    "commits-not-synced": 18_936,
    "messages-not-resumed": 838,
    "air-ignores-clock-steps": 7_480,
    "one-mme-serves-the-pool": 838,
    "nothing-resent-on-reconnection": 15_775,
    "restart-not-reloaded": 115_704,
    "no-stops": 838,
    "displaced-not-put-back": 838,
    "partly-warned-area-named": 838,
    "cells-ignore-reloads": 11_108,
    "amf-not-subscribed": 115_704,
}

# No episode that was tried catches these. Each is caught in a timeline made for it.
CAUGHT_IN = {
    "sites-ignore-clock-steps": "1 node-kill b 30 0; 2 earthquake 5 161; 4 clock-step a 0.2 3600",
    "refusal-counts-as-taken": "1 mme-refuse nr 3 0; 2 tsunami 0 100:51",
    "others-stop-not-mended": "1.315 node-kill a 8.94 11; 4.647 earthquake 62 220 805;"
    " 10.249 earthquake 837 220 161 632",
}


def _with_defect(defect):
    get_data = SourceFileLoader.get_data

    def edited(loader, path):
        if loader.path == str(SOURCE / defect.file):
            if path != loader.path:
                raise OSError("the compiled module is not wanted")
            return get_data(loader, path).replace(defect.sound.encode(), defect.broken.encode())
        return get_data(loader, path)

    SourceFileLoader.get_data, sys.dont_write_bytecode = edited, True


def _hunt(name, chosen):
    _with_defect(DEFECTS[name])
    from noroshi.lab.faults.stress import run_episode
    from noroshi.lab.faults.timeline import FaultTimeline, episodes

    with tempfile.TemporaryDirectory() as folder:
        os.environ["NOROSHI_CACHE"], faults = folder, 0
        made = [FaultTimeline.read(CAUGHT_IN[name].replace(";", "\n"))] if name in CAUGHT_IN else []
        for timeline in made or episodes(SEED, MOST_FAULTS):
            faults += len(timeline.faults)
            if faults >= chosen and (broken := run_episode(timeline, Path(folder)).broken):
                return print(faults, broken[0])
    return print(0, "not caught")


def hunt(name, after=0):
    """Within how many of the seed's faults it was caught, or 0; and by which judge.

    The episodes that end before fault number `after` are not played.
    """
    command = [sys.executable, "-m", "tests.stress.defects", "--here", name, str(after)]
    environment = os.environ | {"PYTHONHASHSEED": "0"}
    done = subprocess.run(command, env=environment, cwd=SOURCE.parents[1], capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    faults, _, finding = done.stdout.decode().strip().partition(" ")
    return int(faults), finding


if __name__ == "__main__":
    if sys.argv[1:2] == ["--here"]:
        _hunt(sys.argv[2], int(sys.argv[3]))
    else:
        for each in sys.argv[1:] or DEFECTS:
            print(each, *hunt(each), flush=True)
