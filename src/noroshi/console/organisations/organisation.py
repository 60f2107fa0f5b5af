"""An organisation: the owner of sites, and what an administrator has granted it."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

from noroshi.config.allowances import AllowedAddress
from noroshi.store.records import Change, Record

OrganisationId = Annotated[str, Field(pattern=r"^\w([\w .&()・-]*[\w.)])?$", max_length=60)]


class Grants(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    name: str = Field("", max_length=200)
    output_addresses: tuple[AllowedAddress, ...] = Field(
        (), max_length=1000, description="HOST or NETWORK/BITS, either with :PORT."
    )
    station_groups: tuple[Annotated[str, Field(max_length=200)], ...] = Field(
        (), max_length=100, description="Seismometer groups that it is in, besides its own id."
    )


class Organisation(Record, Grants):
    KIND = "organisation"
    IN_INVENTORY = True

    id: OrganisationId

    @property
    def key(self) -> str:
        return self.id


def set_grants(change: Change, organisation: str, grants: Grants) -> Organisation:
    change.audit("organisation.put", organisation, **grants.model_dump(mode="json"))
    return change.put(Organisation(id=organisation, **dict(grants)))
