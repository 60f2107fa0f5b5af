"""Who may do what: accounts, their roles, and the secrets by which a request shows whose it is."""

import hashlib
import hmac
import secrets
import unicodedata
from collections.abc import Iterable
from enum import StrEnum
from functools import cache
from typing import Annotated, Literal, Self

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError
from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StringConstraints,
    model_validator,
)

from noroshi.console.limits import MAX_PASSWORD_CHARS, MAX_TOKENS
from noroshi.console.organisations.organisation import Organisation, OrganisationId
from noroshi.store.records import Change, Record, Snapshot
from noroshi.store.refusals import Conflict, Forbidden, Invalid, Missing
from noroshi.wording.console import AccountText, MissingText

MIN_PASSWORD_CHARS = 12
LINK_LIFE_S = 3600.0


class Role(StrEnum):
    ADMINISTRATOR = "administrator"
    OPERATOR = "operator"
    OFFICER = "officer"
    SITE_MANAGER = "site_manager"
    VIEWER = "viewer"


class Scope(StrEnum):
    VIEW = "view"
    DISPLAY = "display"
    DRAFT = "draft"
    APPROVE = "approve"
    STOP = "stop"
    SITES = "sites"
    DRILLS = "drills"
    OPERATE = "operate"
    AUDIT = "audit"
    ADMINISTER = "administer"
    ACCOUNT = "account"  # one's own password and tokens; never given to a token


_EVERYONE = frozenset({Scope.VIEW, Scope.DISPLAY, Scope.ACCOUNT})
SCOPES = {
    Role.ADMINISTRATOR: frozenset(Scope),
    Role.OPERATOR: _EVERYONE | {Scope.STOP, Scope.OPERATE, Scope.AUDIT},
    Role.OFFICER: _EVERYONE | {Scope.DRAFT, Scope.APPROVE, Scope.STOP},
    Role.SITE_MANAGER: _EVERYONE | {Scope.SITES, Scope.DRILLS},
    Role.VIEWER: _EVERYONE,
}


def fold_name(name: object) -> object:
    """Names are typed with the IME on, or Caps Lock."""
    return unicodedata.normalize("NFKC", name).strip().lower() if isinstance(name, str) else name


AccountName = Annotated[
    str, StringConstraints(pattern=r"^\w[\w.@+-]*$", max_length=64), BeforeValidator(fold_name)
]


class Profile(BaseModel):
    """What an administrator decides about an account."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    role: Role
    full_name: str = Field("", max_length=200)
    municipalities: tuple[Annotated[str, Field(max_length=40)], ...] = Field(
        (), max_length=2000, description="Where an officer, or an administrator, may send."
    )
    organisation: OrganisationId | None = Field(
        None, description="Whose sites a site manager runs, or a viewer or an officer sees."
    )
    disabled: bool = False

    @model_validator(mode="after")
    def _fits_the_role(self) -> Self:
        if self.role is Role.OFFICER and not self.municipalities:
            raise ValueError(AccountText.OFFICER_NEEDS_AREA())
        if self.municipalities and Scope.DRAFT not in SCOPES[self.role]:
            raise ValueError(AccountText.ROLE_SENDS_NOTHING(role=self.role))
        if self.role is Role.SITE_MANAGER and not self.organisation:
            raise ValueError(AccountText.MANAGER_NEEDS_ORGANISATION())
        if self.organisation and self.oversees:
            raise ValueError(AccountText.ROLE_SEES_ALL(role=self.role))
        return self

    @property
    def oversees(self) -> bool:
        return self.role in (Role.ADMINISTRATOR, Role.OPERATOR)

    def speaks_for(self, municipalities: Iterable[str]) -> bool:
        return not self.disabled and set(self.municipalities).issuperset(municipalities)

    def sees(self, organisation: str) -> bool:
        """Sites with no owner are the operator's own."""
        return self.oversees or organisation == self.organisation


class Account(Record):
    KIND = "account"

    name: AccountName
    profile: Profile
    password_hash: str | None = None  # None: it is entered only by link or token
    created: float
    # Sessions and links count only under the stamp that they were made with.
    stamp: str = Field(default_factory=lambda: secrets.token_hex(8))

    @property
    def key(self) -> str:
        return self.name


Purpose = Literal["session", "link", "token"]


class Credential(Record):
    KIND = "credential"

    id: str
    purpose: Purpose
    digest: str  # of the secret, which is shown once and never kept
    account: str
    stamp: str
    created: float
    expires: float | None
    label: str = ""
    scopes: tuple[Scope, ...] = ()  # a token's
    site: str | None = None  # the one site that a display's token shows
    by_link: bool = False  # a session that began with a link may set a forgotten password

    @property
    def key(self) -> str:
        return self.id

    @property
    def forget_at(self) -> float | None:
        return self.expires


# OWASP's first choice for Argon2id. One lane, so that a log-in never takes a second core.
_hasher = PasswordHasher(time_cost=2, memory_cost=19 * 1024, parallelism=1)


def hash_password(password: str) -> str:
    password = unicodedata.normalize("NFKC", password)
    if not MIN_PASSWORD_CHARS <= len(password) <= MAX_PASSWORD_CHARS or len(set(password)) < 4:
        raise Invalid(
            "weak_password",
            AccountText.WEAK_PASSWORD(least=MIN_PASSWORD_CHARS, most=MAX_PASSWORD_CHARS),
        )
    return _hasher.hash(password)


@cache
def _decoy() -> str:
    return _hasher.hash(secrets.token_hex())


def password_matches(account: Account | None, password: str) -> bool:
    """Takes as long for an unknown name as for a known one."""
    stored = account.password_hash if account and not account.profile.disabled else None
    try:
        return _hasher.verify(stored or _decoy(), unicodedata.normalize("NFKC", password))
    except (VerificationError, InvalidHashError):
        return False


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def identify(snapshot: Snapshot, secret: str, now: float) -> tuple[Account, Credential] | None:
    credential = snapshot.get(Credential, secret.removeprefix("nrs_").partition("_")[0])
    if credential is None or not hmac.compare_digest(credential.digest, _digest(secret)):
        return None
    account = snapshot.get(Account, credential.account)
    if account is None or account.profile.disabled:
        return None
    if credential.expires is not None and credential.expires <= now:
        return None
    if credential.purpose != "token" and credential.stamp != account.stamp:
        return None
    return account, credential


def scopes_of(account: Account, credential: Credential) -> frozenset[Scope]:
    """A token never has more than its account has today."""
    granted = SCOPES[account.profile.role]
    return granted & frozenset(credential.scopes) if credential.purpose == "token" else granted


def _issue(
    change: Change, account: Account, purpose: Purpose, life_s: float | None, **more: object
) -> tuple[Credential, str]:
    number = secrets.token_hex(6)
    secret = f"nrs_{number}_{secrets.token_urlsafe(32)}"
    credential = Credential(
        id=number,
        purpose=purpose,
        digest=_digest(secret),
        account=account.name,
        stamp=account.stamp,
        created=change.now,
        expires=None if life_s is None else change.now + life_s,
    )
    return change.put(credential.model_copy(update=more)), secret


def find_account(snapshot: Snapshot, name: str) -> Account:
    if account := snapshot.get(Account, str(fold_name(name))):
        return account
    raise Missing(MissingText.NO_SUCH_ACCOUNT(name=name))


def _ensure_organisation(change: Change, profile: Profile) -> None:
    if profile.organisation and not change.before.get(Organisation, profile.organisation):
        change.put(Organisation(id=profile.organisation))


def add_account(change: Change, name: str, profile: Profile, password_hash: str | None) -> Account:
    account = Account(name=name, profile=profile, password_hash=password_hash, created=change.now)
    if change.before.get(Account, account.name):
        raise Conflict("exists", AccountText.NAME_TAKEN(name=account.name))
    _ensure_organisation(change, profile)
    change.audit("account.add", account.name, **profile.model_dump(mode="json"))
    return change.put(account)


def set_profile(change: Change, name: str, profile: Profile) -> Account:
    account = find_account(change.before, name)

    def administers(profile: Profile) -> bool:
        return profile.role is Role.ADMINISTRATOR and not profile.disabled

    others = (other for other in change.before.all(Account).values() if other is not account)
    last = administers(account.profile) and not any(administers(o.profile) for o in others)
    if last and not administers(profile):
        raise Conflict("last_administrator", AccountText.LAST_ADMINISTRATOR())
    _ensure_organisation(change, profile)
    change.audit("account.change", account.name, **profile.model_dump(mode="json"))
    stamp = secrets.token_hex(8) if profile.disabled else account.stamp
    return change.put(account.model_copy(update={"profile": profile, "stamp": stamp}))


def set_password(change: Change, name: str, password_hash: str) -> Account:
    """Ends the account's sessions and links. Its tokens stand, so that no display goes dark."""
    account = find_account(change.before, name)
    change.audit("account.password", account.name)
    update = {"password_hash": password_hash, "stamp": secrets.token_hex(8)}
    return change.put(account.model_copy(update=update))


def open_session(change: Change, account: Account, life_s: float, *, by_link: bool = False) -> str:
    change.audit("session.open", account.name, by_link=by_link)
    return _issue(change, account, "session", life_s, by_link=by_link)[1]


def make_link(change: Change, account: Account, life_s: float = LINK_LIFE_S) -> str:
    if account.profile.disabled:
        raise Conflict("disabled", AccountText.DISABLED(name=account.name))
    change.audit("link.make", account.name)
    return _issue(change, account, "link", life_s)[1]


def use_link(change: Change, secret: str, session_s: float) -> str:
    found = identify(change.before, secret, change.now)
    if found is None or found[1].purpose != "link":
        raise Forbidden("bad_link", AccountText.BAD_LINK())
    change.delete(found[1])
    return open_session(change, found[0], session_s, by_link=True)


def token_owner(account: Account) -> str | None:
    """Whose tokens this account may list and revoke. None: everyone's."""
    return None if account.profile.role is Role.ADMINISTRATOR else account.name


def tokens_of(snapshot: Snapshot, name: str | None, now: float) -> list[Credential]:
    """The tokens of one account, or with None of all."""
    tokens = [
        each
        for each in snapshot.all(Credential).values()
        if each.purpose == "token" and name in (None, each.account) and (each.expires or now) >= now
    ]
    return sorted(tokens, key=lambda token: token.created)


def make_token(
    change: Change,
    name: str,
    label: str,
    scopes: Iterable[Scope],
    life_s: float | None,
    site: str | None = None,
) -> tuple[Credential, str]:
    account = find_account(change.before, name)
    wanted = tuple(sorted(set(map(Scope, scopes))))
    if beyond := set(wanted) - (SCOPES[account.profile.role] - {Scope.ACCOUNT}):
        raise Forbidden(
            "scope", AccountText.SCOPE_BEYOND_ROLE(role=account.profile.role, scopes=sorted(beyond))
        )
    if site is not None and wanted != (Scope.DISPLAY,):
        raise Invalid("invalid", AccountText.DISPLAY_SCOPE_ONLY())
    if len(tokens_of(change.before, account.name, change.now)) >= MAX_TOKENS:
        raise Conflict("too_many", AccountText.TOO_MANY_TOKENS(most=MAX_TOKENS))
    token, secret = _issue(change, account, "token", life_s, label=label, scopes=wanted, site=site)
    change.audit("token.make", account.name, id=token.id, label=label, scopes=wanted, site=site)
    return token, secret


def revoke_token(change: Change, number: str, owner: str | None) -> None:
    """With no owner, anyone's."""
    token = change.before.get(Credential, number)
    if token is None or token.purpose != "token" or owner not in (None, token.account):
        raise Missing(MissingText.NO_SUCH_TOKEN(name=number))
    change.audit("token.revoke", token.account, id=token.id, label=token.label)
    change.delete(token)
