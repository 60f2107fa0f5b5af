"""The `[relay]` section of the configuration."""

from typing import Self

from pydantic import Field, field_validator, model_validator

from noroshi.phone_kinds import phones_displaying
from noroshi.relay.limits import MAX_LIFETIME_S
from noroshi.settings import ConfigPath, Settings
from noroshi.wording.broadcast import BroadcastText
from noroshi.wording.relay import RelayText

# TS 23.041 9.4.1.2.2 keeps these for public warnings, which ordinary phones display.
_PUBLIC_WARNINGS = range(0x1100, 0x1900)
_DEFAULT_IDENTIFIER = 0xA7F0


class RelaySettings(Settings):
    enabled: bool = Field(
        False,
        description="Send signed envelopes around failed stations. No phone on sale relays them.",
    )
    key_file: ConfigPath | None = Field(
        None, description="The signing keys, from `noroshi keys new`. The same on every node."
    )
    identifier: int = Field(
        _DEFAULT_IDENTIFIER,
        ge=0x03E8,
        le=0xFFFE,
        description="The envelopes' message identifier: one that no phone displays.",
    )
    confirm_wait_s: float = Field(
        5.0, gt=0, le=600, description="A station that has not confirmed by then counts as failed."
    )
    range_m: float = Field(
        500.0,
        ge=0,
        le=10_000,
        description="Phone-to-phone range. Cells whose coverage is this close are neighbours.",
    )
    lifetime_s: int = Field(
        1800, ge=1, le=MAX_LIFETIME_S, description="How long after its issue a warning is relayed."
    )
    air_s: float = Field(
        10.0,
        gt=0,
        le=600,
        description="How long an envelope borrows a cell that has a warning of its own on the air.",
    )

    @field_validator("identifier")
    @classmethod
    def _not_displayed(cls, identifier: int) -> int:
        if identifier in _PUBLIC_WARNINGS:
            raise ValueError(RelayText.PUBLIC_IDENTIFIER(identifier=identifier))
        if phones := phones_displaying(identifier, in_test_mode=True):
            raise ValueError(
                BroadcastText.ENVELOPE_DISPLAYED(
                    phones=phones, identifier=identifier, default=_DEFAULT_IDENTIFIER
                )
            )
        return identifier

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if self.enabled and self.key_file is None:
            raise ValueError(RelayText.KEY_FILE_NEEDED())
        return self
