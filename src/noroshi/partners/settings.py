"""The `[pair]` section of the configuration."""

from typing import Self

from pydantic import Field, model_validator

from noroshi.errors import InputError
from noroshi.partners.limits import MAX_PARTNERS, MIN_SECRET_CHARS
from noroshi.settings import Address, Secret, Settings
from noroshi.wording.partners import PartnersText


class PairSettings(Settings):
    listen: Address | None = Field(
        None, description="HOST:PORT at which the other nodes take this node's telegrams."
    )
    partners: tuple[Address, ...] = Field(
        (),
        max_length=MAX_PARTNERS,
        description="The `listen` address of each other node, to take its telegrams.",
    )
    secret: Secret = Field(
        description=f"The same on every node, of {MIN_SECRET_CHARS} characters or more."
    )
    silence_s: float = Field(
        5.0, ge=3, le=600, description="Hang up on a node that has not spoken for this long."
    )

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if self.listen is None and not self.partners:
            raise ValueError(PartnersText.NEEDS_ADDRESSES())
        for address in self.partners:
            if address.port == 0:
                raise ValueError(PartnersText.PORT_ZERO(address=str(address)))
            if address == self.listen:
                raise ValueError(PartnersText.OWN_ADDRESS(address=str(address)))
            if self.partners.count(address) > 1:
                raise ValueError(PartnersText.LISTED_TWICE(address=str(address)))
        return self

    def key(self) -> bytes:
        """Raises InputError if the secret is missing, or short enough to be guessed."""
        secret = self.secret.reveal()
        if len(secret) < MIN_SECRET_CHARS:
            cause = PartnersText.SHORT_SECRET(least=MIN_SECRET_CHARS)
            raise InputError(cause, source=self.secret.file)
        return secret.encode(errors="surrogateescape")
