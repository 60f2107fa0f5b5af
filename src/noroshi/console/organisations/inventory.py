"""Organisations' sites, rules and outputs, and the checks that keep them apart."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

from noroshi.config.allowances import Allowance
from noroshi.console.organisations.organisation import Organisation
from noroshi.devices.entered import EnteredSite, dump_output, own_device, read_output
from noroshi.devices.mqtt.settings import Mqtt
from noroshi.devices.mqtt.topics import branch_of, key_outside_branch
from noroshi.devices.settings import OutputSettings
from noroshi.errors import InputError
from noroshi.plain_data import JsonObject
from noroshi.settings import HostPort
from noroshi.sites.alarms.plan import OutputKey, sites_of_rules
from noroshi.sites.rules.rule import DEFAULT_RULES, Rule
from noroshi.sites.site import Site
from noroshi.store.records import Record, Snapshot
from noroshi.store.refusals import Forbidden, Invalid
from noroshi.wording.console import InventoryText

_DEFAULT_NAMES = frozenset(rule.name for rule in DEFAULT_RULES)


def device_of(site: Site) -> OutputSettings | None:
    try:
        return own_device(site) if site.device else None
    except InputError as error:
        raise Invalid("invalid", error.cause, error.place) from None


class SiteRecord(Record):
    KIND = "site"
    IN_INVENTORY = True

    site: Site
    created: float  # an earlier site of this id may have been another organisation's
    revoked_tokens: int = 0

    @property
    def key(self) -> str:
        return self.site.id

    @property
    def token_salt(self) -> str:
        """Shared with no other site that has had this id, nor with a token that was revoked."""
        return f"{self.site.organisation}/{self.created!r}/{self.revoked_tokens}"


class RuleRecord(Record):
    KIND = "rule"
    IN_INVENTORY = True

    rule: Rule

    @property
    def key(self) -> str:
        return full_rule_name(self.rule.organisation or "", self.rule.name)


class OutputRecord(Record):
    KIND = "output"
    IN_INVENTORY = True

    organisation: str
    settings: JsonObject

    @property
    def key(self) -> str:
        return f"{self.settings['site']}/{self.settings['name']}"

    def serves(self, site: Site | None) -> bool:
        mine = (self.settings["site"], self.organisation)
        return site is not None and (site.id, site.organisation) == mine


def full_rule_name(organisation: str, name: str) -> str:
    """Each organisation names its rules freely, and cannot name another's or the operator's."""
    return f"{organisation}:{name}"


@dataclass(frozen=True, eq=False)
class SiteInventory:
    """Sites, rules and outputs as the warning process runs them."""

    sites: Sequence[Site] = ()
    rules: Sequence[Rule] = ()
    outputs: Sequence[OutputSettings] = ()

    @classmethod
    def stored(
        cls, snapshot: Snapshot, common: Sequence[str], configured: "SiteInventory"
    ) -> "SiteInventory":
        """What was entered in the console, less the outputs whose address is no longer allowed,
        or whose site is no longer their owner's: the configuration can take an id, or drop it."""

        def allowed(output: OutputSettings | None, owner: str | None) -> bool:
            organisation = snapshot.get(Organisation, owner or "")
            if isinstance(output, Mqtt) and key_outside_branch(output, owner or ""):
                return False
            return not output or bool(
                organisation and not _forbidden_address(output, organisation, common)
            )

        sites: list[Site] = [
            EnteredSite(**dict(record.site), token_salt=record.token_salt)
            for _, record in sorted(snapshot.all(SiteRecord).items())
        ]
        sites = list(map(_with_full_rule_names, sites))
        by_id = {site.id: site for site in sites} | configured.by_id
        outputs = [
            (read_output(record.settings), record.organisation)
            for _, record in sorted(snapshot.all(OutputRecord).items())
            if record.serves(by_id.get(record.settings["site"]))
        ]
        return cls(
            [
                s if allowed(device_of(s), s.organisation) else s.model_copy(update={"device": ""})
                for s in sites
            ],
            [
                record.rule.model_copy(update={"name": name})
                for name, record in sorted(snapshot.all(RuleRecord).items())
            ],
            [output for output, owner in outputs if allowed(output, owner)],
        )

    def dumps(self) -> tuple[list[JsonObject], list[JsonObject], list[JsonObject]]:
        """For the warning process, which is given each secret itself."""
        return (
            [site.model_dump(mode="json", exclude_defaults=True) for site in self.sites],
            [rule.model_dump(mode="json", exclude_defaults=True) for rule in self.rules],
            [dump_output(output) for output in self.outputs],
        )

    def __add__(self, other: "SiteInventory") -> "SiteInventory":
        return SiteInventory(
            [*self.sites, *other.sites],
            [*self.rules, *other.rules],
            [*self.outputs, *other.outputs],
        )

    @cached_property
    def by_id(self) -> dict[str, Site]:
        return {site.id: site for site in self.sites}

    @cached_property
    def output_keys(self) -> frozenset[OutputKey]:
        return frozenset((output.site, output.name) for output in self.outputs)

    @cached_property
    def named_ids(self) -> frozenset[str | None]:
        """Site ids that rules or outputs wait for, whether or not there is such a site yet."""
        named = (name for rule in self.rules if not rule.organisation for name in rule.sites or ())
        return frozenset([*named, *(output.site for output in self.outputs)])


def _with_full_rule_names(site: Site) -> Site:
    names = tuple(
        name if name in _DEFAULT_NAMES else full_rule_name(site.organisation, name)
        for name in site.rules
    )
    return site.model_copy(update={"rules": names}) if names else site


def check_address(
    output: OutputSettings, organisation: Organisation, common: Iterable[str]
) -> None:
    if output.touches_machine():
        raise Forbidden(
            "local_output",
            InventoryText.LOCAL_OUTPUT(),
        )
    if address := _forbidden_address(output, organisation, common):
        cause = InventoryText.ADDRESS_NOT_ALLOWED(address=address, organisation=organisation.id)
        raise Forbidden("address_not_allowed", cause, output.label)
    if isinstance(output, Mqtt) and (key := key_outside_branch(output, organisation.id)):
        cause = InventoryText.TOPIC_NOT_ALLOWED(branch=branch_of(organisation.id))
        raise Forbidden("topic_not_allowed", cause, key)


_allowance = lru_cache(maxsize=4096)(Allowance.parse)


def _forbidden_address(
    output: OutputSettings, organisation: Organisation, common: Iterable[str]
) -> HostPort | None:
    allowed = [_allowance(text) for text in (*organisation.output_addresses, *common)]
    return next((a for a in output.addresses() if not any(e.covers(a) for e in allowed)), None)


def check_wiring(sites: Sequence[Site], rules: Sequence[Rule], configured: SiteInventory) -> None:
    """Refuse one organisation's sites and rules if they would reach the operator's own outputs.

    A name that a site lacks falls back to the shared output of that name, and a group is joined by
    naming it. Only what the configuration gives to every site, or to this owner, is theirs to use.
    """
    shared = {name for site, name in configured.output_keys if site is None}
    for rule in rules:
        for name in shared.intersection((*rule.outputs, *rule.cancel_outputs)):
            raise Forbidden(
                "operators_output",
                InventoryText.OPERATORS_OWN(what=InventoryText.THE_OUTPUT(name=name)),
            )
    by_group = [
        rule.model_copy(update={"sites": ()})
        for rule in configured.rules
        if (rule.groups or (rule.sites is not None and rule.name in _DEFAULT_NAMES))
        and not rule.organisation
        and shared.intersection(rule.outputs + rule.cancel_outputs)
    ]
    for rule, rows in sites_of_rules([_with_full_rule_names(site) for site in sites], by_group)[
        : len(by_group)
    ]:
        for site in (sites[row] for row in rows):
            group = min(set(site.groups).intersection(rule.groups or ()), default="")
            what = (
                InventoryText.THE_GROUP(name=group)
                if group
                else InventoryText.THE_RULE(name=rule.name)
            )
            raise Forbidden("operators_output", InventoryText.OPERATORS_OWN(what=what), site.id)
