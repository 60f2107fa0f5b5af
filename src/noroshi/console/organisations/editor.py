"""Changes to an organisation's sites, rules and outputs, each checked against the whole."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from pydantic import ValidationError

from noroshi.console import limits
from noroshi.console.accounts.account import Account, Credential, Role
from noroshi.console.organisations.inventory import (
    OutputRecord,
    RuleRecord,
    SiteInventory,
    SiteRecord,
    check_address,
    check_wiring,
    device_of,
    full_rule_name,
)
from noroshi.console.organisations.organisation import Organisation
from noroshi.devices.entered import (
    dump_output,
    enter_output,
    read_output,
    secrets_in,
    shown_settings,
)
from noroshi.devices.limits import MAX_OUTPUTS
from noroshi.devices.mqtt.topics import default_topics
from noroshi.devices.settings import OutputSettings, check_outputs
from noroshi.devices.webhook.signing import signing_key
from noroshi.errors import InputError
from noroshi.places.gazetteer import Places
from noroshi.settings import validation_cause
from noroshi.sites.alarms.plan import sites_of_rules
from noroshi.sites.rules.rule import Rule
from noroshi.sites.site import OWN_DEVICE, Site
from noroshi.store.records import Change
from noroshi.store.refusals import Conflict, Forbidden, Invalid, Missing
from noroshi.wording.console import InventoryText, MissingText
from noroshi.wording.text import CodedText

_LONGEST_NAME = 120
_LONGEST_SECRET = 2000


def _plain(name: str, place: str) -> None:
    if "/" in name or not name.isprintable() or len(name) > _LONGEST_NAME or not name.strip("."):
        cause = InventoryText.NOT_PLAIN(name=name, most=_LONGEST_NAME)
        raise Invalid("invalid", cause, place)


def _configured(what: CodedText) -> Conflict:
    return Conflict("configured", InventoryText.CONFIGURED(what=what))


def check_secrets(settings: Mapping[str, Any]) -> None:
    for key, secret in secrets_in(settings).items():
        if not (secret.isprintable() and 0 < len(secret) <= _LONGEST_SECRET):
            raise Invalid("invalid", InventoryText.BAD_SECRET(most=_LONGEST_SECRET), key)
        if key == "secret":
            signing_key(secret)


@dataclass(frozen=True)
class InventoryEditor:
    """Edits the sites, rules and outputs that one account may change, in one transaction."""

    change: Change
    account: Account
    configured: SiteInventory
    common_addresses: Sequence[str]
    places: Places

    def _organisation(self, name: str | None) -> Organisation:
        """The one named, or else the account's own."""
        name = name or self.account.profile.organisation
        if not name:
            raise Invalid("invalid", InventoryText.NEEDS_ORGANISATION(), "organisation")
        found = self.change.before.get(Organisation, name)
        if found is None or not self.account.profile.sees(name):
            raise Missing(MissingText.NO_SUCH_ORGANISATION(name=name))
        return found

    def _site(self, site_id: str) -> Site:
        record = self.change.before.get(SiteRecord, site_id)
        site = self.configured.by_id.get(site_id) or (record.site if record else None)
        if site is None or not self.account.profile.sees(site.organisation):
            raise Missing(MissingText.NO_SUCH_SITE(name=site_id))
        return site

    def has_site(self, site_id: str) -> bool:
        return site_id in self.configured.by_id or site_id in self.change.before.all(SiteRecord)

    def put_sites(self, sites: Sequence[Site], owner: str | None = None) -> list[Site]:
        """Add or replace all of them, or none."""
        stored = self.change.before.all(SiteRecord)
        kept = []
        for given in sites:
            _plain(given.id, "id")
            fixed = self.configured.by_id.get(given.id)
            if fixed and self.account.profile.sees(fixed.organisation):
                raise _configured(InventoryText.THE_SITE(name=given.id))
            organisation = self._organisation(given.organisation or owner)
            site = given.model_copy(update={"organisation": organisation.id})
            self._check_site(site, organisation)
            record = stored.get(site.id) or SiteRecord(site=site, created=self.change.now)
            self.change.put(record.model_copy(update={"site": site}))
            kept.append(site)
        owners = sorted({site.organisation for site in kept})
        for name in owners:
            self._check_size(name, kept, ())
        check_wiring(kept, (), self.configured)
        if len(kept) == 1:
            self.change.audit("site.put", kept[0].id, **kept[0].model_dump(mode="json"))
        else:
            self.change.audit("site.import", " ".join(owners), sites=[site.id for site in kept])
        return kept

    def _check_size(self, owner: str, sites: Sequence[Site], rules: Sequence[Rule]) -> None:
        """Checked here, since a refusal by the warning process would block every organisation."""
        before = self.change.before
        every = {key: record.site for key, record in before.all(SiteRecord).items()}
        every |= {site.id: site for site in sites}
        own_sites = [site for site in every.values() if site.organisation == owner]
        stored = (record.rule for record in before.all(RuleRecord).values())
        own_rules = {rule.name: rule for rule in (*stored, *rules) if rule.organisation == owner}
        chosen = sites_of_rules(own_sites, list(own_rules.values()))
        driven = sum(len(rows) * len(rule.outputs + rule.cancel_outputs) for rule, rows in chosen)
        for too_many, count, most in (
            (InventoryText.TOO_MANY_SITES, len(own_sites), limits.MAX_SITES_AN_ORGANISATION),
            (InventoryText.TOO_MANY_RULES, len(own_rules), limits.MAX_RULES_AN_ORGANISATION),
            (InventoryText.TOO_MANY_DRIVEN, driven, limits.MAX_DRIVEN_AN_ORGANISATION),
        ):
            if count > most:
                raise Conflict("too_many", too_many(most=most))
        if self._count_outputs(every.values()) > MAX_OUTPUTS:
            raise Conflict("too_many", InventoryText.TOO_MANY_OUTPUTS(most=MAX_OUTPUTS))

    def _count_outputs(self, stored: Iterable[Site]) -> int:
        devices = sum(bool(site.device) for site in (*stored, *self.configured.sites))
        return devices + len(self.change.before.all(OutputRecord)) + len(self.configured.outputs)

    def _check_site(self, site: Site, organisation: Organisation) -> None:
        old = self.change.before.get(SiteRecord, site.id)
        # Whoever takes an id that the configuration has outputs for would drive them.
        reserved = site.id in self.configured.named_ids and old is None
        if (
            site.id in self.configured.by_id
            or (old and old.site.organisation != organisation.id)
            or (reserved and self.account.profile.role is not Role.ADMINISTRATOR)
        ):
            raise Conflict("exists", InventoryText.ID_TAKEN(id=site.id), "id")
        # A mistyped code would be a site that is never warned.
        for key, codes, known in (
            ("quake_region", filter(None, [site.quake_region]), self.places.quake_regions),
            ("tsunami_regions", site.tsunami_regions or (), self.places.tsunami_regions),
        ):
            if unknown := sorted(set(codes) - known.keys()):
                raise Invalid("invalid", InventoryText.NO_REGION(code=unknown[0]), key)
        for name in site.rules:
            _plain(name, "rules")
        if (device := device_of(site)) and (old is None or old.site.device != site.device):
            self._check_output(device, organisation, self._outputs_at(site))

    @cached_property
    def _records_by_site(self) -> defaultdict[str, list[OutputRecord]]:
        records = defaultdict[str, list[OutputRecord]](list)
        for record in self.change.before.all(OutputRecord).values():
            records[record.settings["site"]].append(record)
        return records

    def _outputs_at(self, site: Site, but: str = "") -> list[OutputSettings]:
        """All but its own device."""
        entered = (
            read_output(r.settings) for r in self._records_by_site[site.id] if r.serves(site)
        )
        wired = self.configured.outputs if site.id in self.configured.named_ids else ()
        return [o for o in (*entered, *wired) if o.site == site.id and o.name != but]

    def _check_output(
        self, output: OutputSettings, owner: Organisation, beside: Iterable[OutputSettings | None]
    ) -> None:
        check_address(output, owner, self.common_addresses)
        least = limits.MIN_OUTPUT_HEARTBEAT_S
        if (getattr(output, "heartbeat_s", None) or least) < least:
            raise Invalid("invalid", InventoryText.CHECKS_TOO_OFTEN(seconds=least), "heartbeat_s")
        try:
            check_outputs([output, *filter(None, beside)])
        except InputError as error:
            raise Conflict("exists", error.cause, output.label) from None

    def _record(self, site_id: str) -> SiteRecord:
        self._site(site_id)
        if site_id in self.configured.by_id:
            raise _configured(InventoryText.THE_SITE(name=site_id))
        return self.change.before.all(SiteRecord)[site_id]

    def show_token_salt(self, site_id: str) -> str:
        record = self._record(site_id)
        self.change.audit("terminal_token.show", site_id)
        return record.token_salt

    def revoke_terminal_token(self, site_id: str) -> None:
        record = self._record(site_id)
        self.change.audit("terminal_token.revoke", site_id)
        self.change.put(record.model_copy(update={"revoked_tokens": record.revoked_tokens + 1}))

    def delete_site(self, site_id: str) -> None:
        before = self.change.before
        self.change.delete(self._record(site_id))
        self.change.audit("site.delete", site_id)
        for output in before.all(OutputRecord).values():
            if output.settings["site"] == site_id:
                self.change.delete(output)
        for credential in before.all(Credential).values():
            if credential.site == site_id:
                self.change.delete(credential)

    def put_rule(self, given: Rule) -> Rule:
        _plain(given.name, "name")
        organisation = self._organisation(given.organisation)
        rule = given.model_copy(update={"organisation": organisation.id})
        for site_id in rule.sites or ():
            if self._site(site_id).organisation != organisation.id:
                raise Missing(MissingText.NO_SUCH_SITE(name=site_id))
        check_wiring((), [rule], self.configured)
        record = RuleRecord(rule=rule)
        if any(record.key == each.name for each in self.configured.rules):
            raise _configured(InventoryText.THE_RULE(name=rule.name))
        self._check_size(organisation.id, (), [rule])
        self.change.audit("rule.put", record.key, **rule.model_dump(mode="json", exclude_none=True))
        return self.change.put(record).rule

    def delete_rule(self, name: str, organisation: str | None) -> None:
        key = full_rule_name(self._organisation(organisation).id, name)
        if (record := self.change.before.get(RuleRecord, key)) is None:
            raise Missing(MissingText.NO_SUCH_RULE(name=name))
        self.change.audit("rule.delete", key)
        self.change.delete(record)

    def put_output(self, site_id: str, name: str, given: Mapping[str, Any]) -> OutputRecord:
        site, stored = self._site(site_id), self.change.before.all(OutputRecord)
        _plain(name, "name")
        if (site_id, name) in self.configured.output_keys:
            raise _configured(InventoryText.THE_OUTPUT(name=name))
        if name == OWN_DEVICE and site.device:
            raise Conflict("exists", InventoryText.OWN_DEVICE(), "name")
        settings = {**given, "site": site_id, "name": name}
        old = stored.get(f"{site_id}/{name}")
        old = old if old and old.serves(site) else None
        if settings.get("kind") == "mqtt":
            defaults = default_topics(site.organisation, site_id, name)
            settings |= {key: text for key, text in defaults.items() if not settings.get(key)}
        try:
            output = enter_output(settings, old.settings if old else None)
            output.model_dump_json(exclude=set(output.secret_keys))  # as the store will have to
        except ValidationError as error:
            first = error.errors()[0]
            place = ".".join(map(str, first["loc"][1:2]))
            raise Invalid("invalid", validation_cause(first), place) from None
        except ValueError:
            raise Invalid("invalid", InventoryText.NOT_UNICODE()) from None
        if not site.organisation:
            raise Forbidden("configured", InventoryText.NO_OWNER())
        beside = [device_of(site), *self._outputs_at(site, but=name)]
        self._check_output(output, self._organisation(site.organisation), beside)
        had = sum(each.serves(site) for each in stored.values())
        if old is None and had >= limits.MAX_OUTPUTS_A_SITE:
            raise Conflict("too_many", InventoryText.TOO_MANY_AT_SITE(most=had))
        sites = (record.site for record in self.change.before.all(SiteRecord).values())
        if old is None and self._count_outputs(sites) >= MAX_OUTPUTS:
            raise Conflict("too_many", InventoryText.TOO_MANY_OUTPUTS(most=MAX_OUTPUTS))
        self.change.audit("output.put", output.label, **shown_settings(output))
        return self.change.put(
            OutputRecord(organisation=site.organisation, settings=dump_output(output))
        )

    def delete_output(self, site_id: str, name: str) -> None:
        site = self._site(site_id)
        if (site_id, name) in self.configured.output_keys:
            raise _configured(InventoryText.THE_OUTPUT(name=name))
        record = self.change.before.get(OutputRecord, f"{site_id}/{name}")
        if record is None or not record.serves(site):
            raise Missing(MissingText.NO_SUCH_OUTPUT(name=name))
        self.change.audit("output.delete", record.key)
        self.change.delete(record)
