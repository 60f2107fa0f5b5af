"""The centre's Ed25519 keys, and the public list that handsets trust.

A ring always holds a *next* key beside the *current* one. Handsets learn it long before it signs
anything, so a rotation needs no handset to be reachable on the day.
"""

import hashlib
import os
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Literal, Self

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey
from pydantic import BaseModel, StringConstraints, ValidationError

from noroshi.errors import InputError
from noroshi.relay.limits import MAX_KEY_FILE_OCTETS, MAX_LIFETIME_S
from noroshi.settings import validation_cause
from noroshi.wording.relay import RelayText
from noroshi.wording.tables import TablesText

KEY_ID_OCTETS = 4

_Hex = Annotated[str, StringConstraints(pattern=r"^[0-9a-f]{64}$")]


def _key_id(public: bytes) -> bytes:
    return hashlib.sha256(public).digest()[:KEY_ID_OCTETS]


@dataclass(frozen=True)
class SigningKey:
    private: Ed25519PrivateKey

    @cached_property
    def id(self) -> bytes:
        return _key_id(self.private.public_key().public_bytes_raw())


@dataclass(frozen=True, slots=True)
class TrustedKey:
    public: Ed25519PublicKey
    until: float | None = None


Trust = Mapping[bytes, TrustedKey]


class Key(BaseModel, frozen=True, extra="forbid"):
    role: Literal["current", "next", "retired"]
    public: _Hex
    private: _Hex | None = None
    trusted_until: int | None = None

    @classmethod
    def generate(cls, role: Literal["current", "next"]) -> Self:
        private = Ed25519PrivateKey.generate()
        public = private.public_key().public_bytes_raw()
        return cls(role=role, public=public.hex(), private=private.private_bytes_raw().hex())

    @property
    def id(self) -> bytes:
        return _key_id(bytes.fromhex(self.public))

    def __repr_args__(self) -> list[tuple[str, str]]:
        return [("id", self.id.hex()), ("role", self.role)]  # never the private half


class KeyRing(BaseModel, frozen=True, extra="forbid", hide_input_in_errors=True):
    format: Literal["noroshi-relay-keys"] = "noroshi-relay-keys"
    version: int = 1
    keys: tuple[Key, ...]

    @classmethod
    def generate(cls) -> Self:
        return cls(keys=(Key.generate("current"), Key.generate("next")))

    def _private(self, role: str) -> Key:
        for key in self.keys:
            if key.role == role and key.private:
                return key
        raise InputError(RelayText.NO_PRIVATE_KEY(role=role))

    def signing_key(self) -> SigningKey:
        current = self._private("current")
        key = SigningKey(Ed25519PrivateKey.from_private_bytes(bytes.fromhex(current.private or "")))
        if key.id != current.id:
            raise InputError(RelayText.KEY_HALVES_DIFFER())
        return key

    def trust(self) -> Trust:
        return {
            key.id: TrustedKey(
                Ed25519PublicKey.from_public_bytes(bytes.fromhex(key.public)), key.trusted_until
            )
            for key in self.keys
        }

    def public(self) -> "KeyRing":
        return KeyRing(keys=tuple(key.model_copy(update={"private": None}) for key in self.keys))

    def rotated(self, now: float, *, revoke: bool = False) -> "KeyRing":
        """Promote the next key. The old one is trusted until all that it signed has expired."""
        retired = [key for key in self.keys if (key.trusted_until or 0) > now]
        if not revoke:
            old = self._private("current").public
            retired.append(Key(role="retired", public=old, trusted_until=int(now) + MAX_LIFETIME_S))
        current = self._private("next").model_copy(update={"role": "current"})
        return KeyRing(keys=(current, Key.generate("next"), *retired))


def read_ring(path: Path) -> KeyRing:
    try:
        with path.open("rb") as file:
            octets = file.read(MAX_KEY_FILE_OCTETS)
    except OSError as error:
        raise InputError(TablesText.CANNOT_READ(error=error.strerror), source=path) from None
    wide = octets[:2] in (b"\xff\xfe", b"\xfe\xff")
    try:
        ring = KeyRing.model_validate_json(
            octets.decode("utf-16" if wide else "utf-8-sig", errors="replace")
        )
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(
            RelayText.NOT_A_KEY_FILE(cause=validation_cause(first)),
            source=path,
            place=".".join(map(str, first["loc"])),
        ) from None
    if ring.version != 1:
        raise InputError(RelayText.NEWER_KEY_FILE(version=ring.version), source=path)
    return ring


def write_ring(path: Path, ring: KeyRing) -> None:
    """Replace the file whole or not at all. Only its owner can read a file with private keys."""
    try:
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".keys-") as folder:
            draft = Path(folder, path.name)
            with draft.open("w", encoding="utf-8") as file:
                draft.chmod(0o600 if any(key.private for key in ring.keys) else 0o644)
                file.write(ring.model_dump_json(indent=2, exclude_none=True) + "\n")
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
    except OSError as error:
        raise InputError(TablesText.CANNOT_WRITE(error=error.strerror), source=path) from None


def load_signing_key(path: Path) -> SigningKey:
    ring = read_ring(path)
    try:
        return ring.signing_key()
    except InputError as error:
        raise InputError(error.cause, source=path) from None
