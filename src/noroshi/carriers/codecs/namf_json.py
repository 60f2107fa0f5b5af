"""The JSON of Namf_Communication (TS 29.518) and of access tokens (TS 29.510), as far as used."""

from functools import lru_cache
from typing import Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError
from pydantic.alias_generators import to_camel

from noroshi.carriers.pdus import AreaKind, AreaList
from noroshi.cells.inventory import (
    MAX_GNB_BITS,
    MIN_GNB_BITS,
    GnbId,
    gnb_of,
    plmn_label,
    plmn_octets,
)
from noroshi.errors import InputError
from noroshi.settings import validation_cause
from noroshi.wording.five_g import NrCodecText


class SbiModel(BaseModel):
    """A JSON object of 3GPP's service interfaces. Members that we do not know are passed over."""

    model_config = ConfigDict(alias_generator=to_camel, validate_by_name=True, frozen=True)

    @classmethod
    def read(cls, document: bytes) -> Self:
        try:
            return cls.model_validate_json(document)
        except ValidationError as error:
            first = error.errors()[0]
            member = ".".join(map(str, first["loc"])) or "JSON"
            cause = NrCodecText.BAD_JSON(member=member, cause=validation_cause(first))
            raise InputError(cause) from None

    def written(self) -> bytes:
        return self.model_dump_json(by_alias=True, exclude_none=True).encode()


class PlmnId(SbiModel):
    mcc: str = Field(pattern="^[0-9]{3}$")
    mnc: str = Field(pattern="^[0-9]{2,3}$")

    @classmethod
    def of(cls, octets: int) -> Self:
        mcc, mnc = plmn_label(octets).split("-")
        return cls(mcc=mcc, mnc=mnc)

    @property
    def octets(self) -> int:
        return plmn_octets(self.mcc, self.mnc)


class Tai(SbiModel):
    plmn_id: PlmnId
    tac: str = Field(pattern="^[0-9A-Fa-f]{4,6}$")


@lru_cache(maxsize=65536)
def tai_json(packed: bytes) -> bytes:
    """One entry of a list of 5G tracking areas."""
    return Tai(plmn_id=PlmnId.of(int.from_bytes(packed[1:4])), tac=packed[4:].hex()).written()


def area_list(tais: list[Tai] | None) -> AreaList | None:
    identities = [tai.plmn_id.octets << 24 | int(tai.tac, 16) for tai in tais or ()]
    return AreaList.of(AreaKind.NR_TRACKING_AREA, np.array(identities, np.uint64)) or None


class GnbIdJson(SbiModel):
    bit_length: int = Field(ge=MIN_GNB_BITS, le=MAX_GNB_BITS)
    value: str = Field(alias="gNBValue", pattern="^[0-9A-Fa-f]{6,8}$")


class GlobalRanNodeId(SbiModel):
    plmn_id: PlmnId
    gnb: GnbIdJson | None = Field(None, alias="gNbId")

    @classmethod
    def of(cls, station: int) -> Self:
        gnb = gnb_of(station)
        # The id is padded at the front to whole hexadecimal digits (TS 29.571 5.4.4.29).
        value = f"{gnb.number:0{(gnb.bits + 3) // 4}x}"
        return cls(plmn_id=PlmnId.of(gnb.plmn), gnb=GnbIdJson(bit_length=gnb.bits, value=value))

    @property
    def station(self) -> int | None:
        """None for another kind of node, and for an id that is longer than it says."""
        if self.gnb is None or (number := int(self.gnb.value, 16)) >> self.gnb.bit_length:
            return None
        return GnbId(self.plmn_id.octets, number, self.gnb.bit_length).station


class PwsContainer(SbiModel):
    ngap_message_type: int | None = None


class PwsInformation(SbiModel):
    message_identifier: int = 0
    serial_number: int = 0
    pws_container: PwsContainer = PwsContainer()
    bc_empty_area_list: list[GlobalRanNodeId] = []
    send_ran_response: bool = False


class N2InfoContainer(SbiModel):
    pws_info: PwsInformation = PwsInformation()


class TransferOrNotification(SbiModel):
    """Either of the two requests that carry NGAP. Only a transfer has `n2_information`."""

    n2_information: N2InfoContainer | None = Field(None, alias="n2Information")
    tai_list: list[Tai] | None = Field(None, min_length=1)
    global_ran_node_list: list[GlobalRanNodeId] | None = Field(None, min_length=1)
    subscription_id: str = Field("", alias="n2NotifySubscriptionId")
    container: N2InfoContainer = Field(N2InfoContainer(), alias="n2InfoContainer")
    ran_node_id: GlobalRanNodeId | None = None


class PwsResponseData(SbiModel):
    unknown_tai_list: list[Tai] | None = None
    subscription_missing: bool = Field(False, alias="n2PwsSubMissInd")


class PwsErrorData(SbiModel):
    namf_cause: int


class TransferAnswer(SbiModel):
    pws_rsp_data: PwsResponseData = PwsResponseData()
    pws_error_info: PwsErrorData | None = None


class N2Subscription(SbiModel):
    information_class: Literal["PWS-BCAL", "PWS-RF"] = Field(alias="n2InformationClass")
    callback_uri: str = Field(alias="n2NotifyCallbackUri")
    nf_id: str | None = None


class N2SubscriptionCreated(SbiModel):
    id: str = Field(alias="n2NotifySubscriptionId", min_length=1, max_length=1024)


class AccessTokenAnswer(SbiModel):
    model_config = ConfigDict(alias_generator=None)

    access_token: str = Field(pattern="^[!-~]+$", max_length=16384)
    token_type: str = "Bearer"
    expires_in: int | None = None
