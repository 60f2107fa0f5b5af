"""The MMEs, AMFs, PWS-IWFs and RNCs that a node sends to."""

from typing import Literal, Self
from uuid import UUID

from pydantic import Field, IPvAnyAddress, model_validator

from noroshi.carriers.amf_settings import CallbackSettings, OAuthSettings, TlsSettings
from noroshi.carriers.limits import (
    DEFAULT_CELLS_PER_REQUEST,
    DEFAULT_REQUEST_OCTETS,
    MAX_MESSAGE_BYTES,
)
from noroshi.carriers.pdus import FIVE_G, LTE, UMTS, AreaKinds
from noroshi.settings import Address, Settings
from noroshi.wording.carriers import PeerLinkText
from noroshi.wording.five_g import AmfLinkText

PeerKind = Literal["mme", "rnc", "amf", "pws-iwf"]
Transport = Literal["sctp", "tcp"]

RADIOS: dict[PeerKind, AreaKinds] = {"mme": LTE, "rnc": UMTS, "amf": FIVE_G, "pws-iwf": FIVE_G}


class PeerSettings(Settings):
    name: str = Field(min_length=1, description="What logs, health and the console call this peer.")
    kind: PeerKind = Field(
        default="mme",
        description='"mme" speaks SBc-AP for LTE; "rnc" speaks SABP for UMTS. For 5G, "amf" speaks'
        ' HTTP/2, and "pws-iwf" SBc-AP with its 5GS extensions.',
    )
    address: Address = Field(description="HOST:PORT. An MME's port is 29168 and an RNC's 3452.")
    other_addresses: tuple[Address, ...] = Field(
        default=(), description="Further addresses of the same peer, tried in turn when connecting."
    )
    transport: Transport = Field(
        default="sctp",
        description='"sctp" for a real MME, "tcp" for one in the lab. An RNC always uses "tcp".',
    )
    pool: str = Field(
        default="",
        description="The value in the cell table's mme column that this peer serves; by default"
        " its name. Every peer of a pool is sent every request.",
    )
    max_cells_per_request: int = Field(
        default=DEFAULT_CELLS_PER_REQUEST,
        ge=1,
        le=65535,
        description="Longer lists are split between tracking areas, or sent station by station.",
    )
    max_request_octets: int = Field(
        default=DEFAULT_REQUEST_OCTETS,
        ge=2000,
        le=MAX_MESSAGE_BYTES,
        description="The longest request. Shorter ones are tried after an error or silence.",
    )
    name_tracking_areas: bool = Field(
        default=True,
        description="When a list is too long, name each tracking area whose cells are all warned."
        " That also rings its cells that the table lacks.",
    )
    local_addresses: tuple[IPvAnyAddress, ...] = Field(
        default=(),
        description="Our own IP addresses to connect from. SCTP uses all, and TCP the first.",
    )
    tls: TlsSettings | None = Field(None, description="For an AMF: connect with TLS.")
    oauth: OAuthSettings | None = Field(None, description="For an AMF that wants access tokens.")
    callback: CallbackSettings = Field(
        CallbackSettings(), description="For an AMF: where it sends its notifications."
    )
    api_prefix: str = Field(
        "", pattern=r"^(/[\w.~-]+)*$", description="For an AMF whose API root has a path."
    )
    nf_instance_id: UUID | None = Field(
        None,
        description="For an AMF: this node's identity as a CBCF. Each node needs its own. Default:"
        " one made from the node's name and data folder.",
    )

    @model_validator(mode="before")
    @classmethod
    def _defaults_from_other_keys(cls, given: object) -> object:
        if not isinstance(given, dict):
            return given
        implied = {"transport": "tcp"} if given.get("kind") in ("rnc", "amf") else {}
        if isinstance(given.get("name"), str):
            implied["pool"] = given["name"]
        return implied | given

    @model_validator(mode="after")
    def _reachable(self) -> Self:
        if self.kind == "rnc" and self.transport != "tcp":
            raise ValueError(PeerLinkText.RNC_NEEDS_TCP())
        if self.kind == "amf" and self.transport != "tcp":
            raise ValueError(AmfLinkText.AMF_NEEDS_TCP())
        for key in ("tls", "oauth", "callback", "api_prefix", "nf_instance_id"):
            if self.kind != "amf" and getattr(self, key) != PeerSettings.model_fields[key].default:
                raise ValueError(AmfLinkText.ONLY_FOR_AMF(key=key))
        if any(address.port == 0 for address in self.addresses):
            raise ValueError(PeerLinkText.PORT_ZERO())
        return self

    @property
    def addresses(self) -> tuple[Address, ...]:
        return (self.address, *self.other_addresses)
