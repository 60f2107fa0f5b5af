"""Configuration of seismometers."""

from collections import Counter
from collections.abc import Sequence
from typing import Annotated, Literal

from pydantic import Field, IPvAnyAddress

from noroshi.errors import InputError
from noroshi.seismometers import limits
from noroshi.settings import Address, Settings
from noroshi.shaking.attenuation import DEFAULT_ARV400
from noroshi.wording.seismometers import SeismometersText


class SeedLinkSource(Settings):
    kind: Literal["seedlink"] = Field(description="Fetch from a SeedLink server, version 3 or 4.")
    server: Address = Field(description="The server's HOST:PORT. Stations on one share a link.")
    network: str = Field(pattern=r"^[A-Z0-9]{1,8}$", description="The SEED network code.")
    station: str = Field(pattern=r"^[A-Z0-9]{1,8}$", description="The SEED station code.")
    location: str | None = Field(
        None,
        pattern=r"^[A-Z0-9]{0,2}$",
        description="The SEED location code, needed where a station has several accelerometers.",
    )
    channels: str = Field(
        "HN",
        pattern=r"^[A-Z]{2}$",
        description="The first two letters of the accelerometer's channels: HN for HNZ, HNN, HNE.",
    )


class ShakeSource(Settings):
    kind: Literal["raspberry-shake"] = Field(description="Receive a Raspberry Shake's datacast.")
    listen: Address = Field(description="The UDP HOST:PORT to which the Shake sends.")
    sender: IPvAnyAddress | None = Field(
        None,
        description="The Shake's IP address. Others are refused. Needed when Shakes share a port.",
    )
    channels: str = Field(
        "EN",
        pattern=r"^[A-Z]{2}$",
        description="The first two letters of the accelerometer's channels: EN on an RS4D.",
    )


class StationSettings(Settings):
    id: str = Field(pattern=r"^\w[\w.-]{0,47}$", description="Letters, digits, '_', '.' and '-'.")
    name: str = Field("", max_length=200, description="The name shown to people.")
    lat: float = Field(ge=-90, le=90, description="Latitude in degrees.")
    lon: float = Field(ge=-180, le=180, description="Longitude in degrees.")
    arv400: float = Field(
        DEFAULT_ARV400,
        ge=0.1,
        le=10,
        description="The ground's amplification relative to 400 m/s rock.",
    )
    gain: float = Field(gt=0, description="Counts per m/s2, from the sensor's own metadata.")
    source: Annotated[SeedLinkSource | ShakeSource, Field(discriminator="kind")] = Field(
        description="How the samples arrive."
    )
    group: str = Field("", description="The group whose members see this station.")
    shared: bool = Field(False, description="Whether other groups see it too.")
    trigger_intensity: float = Field(
        1.5, ge=-2, le=7, description="The running intensity that opens a record."
    )
    silent_after_s: float = Field(
        15.0,
        gt=0,
        le=120,
        description="Seconds without samples, or behind our clock, before the station is not live.",
    )


class RetentionSettings(Settings):
    days: float = Field(365.0, gt=0, description="Waveforms older than this are deleted.")
    megabytes: float = Field(
        1024.0, gt=0, description="Past this total, the oldest waveforms are deleted."
    )


def check_stations(stations: Sequence[StationSettings]) -> None:
    """Refuse stations that could not be told apart: one sensor must never count as two."""
    if len(stations) > limits.STATIONS:
        raise InputError(SeismometersText.TOO_MANY(count=len(stations), most=limits.STATIONS))
    for name, count in Counter(station.id.casefold() for station in stations).items():
        if count > 1:
            raise InputError(SeismometersText.SAME_ID(count=count, name=name))
    taken: dict[tuple[object, ...], dict[object, str]] = {}
    for station in stations:
        source = station.source
        stream: tuple[object, ...]
        mark: object
        if isinstance(source, ShakeSource):
            stream, mark, key = (source.listen,), source.sender, "sender"
        else:
            stream = (source.server, source.network, source.station, source.channels)
            mark, key = source.location, "location"
        others = taken.setdefault(stream, {})
        for other_mark, other in others.items():
            if mark is None or other_mark is None or mark == other_mark:
                raise InputError(
                    SeismometersText.SAME_SOURCE(first=other, second=station.id, key=key)
                )
        others[mark] = station.id
