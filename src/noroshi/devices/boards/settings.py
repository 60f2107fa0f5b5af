"""The settings of signal towers and relay boards."""

from typing import Literal, NamedTuple, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from noroshi.devices import limits
from noroshi.devices.base_settings import STORED, BaseOutput, NetworkOutput
from noroshi.wording.devices import DevicesText
from noroshi.wording.outputs import OutputsText


class Switched(BaseOutput):
    """An output that is either active or not: a lamp, a buzzer or a relay."""

    driver = "noroshi.devices.boards.output:BoardOutput"

    mode: Literal["hold", "pulse"] = Field(
        "hold", description="Stay active while an alarm is live, or once for `pulse_s`."
    )
    pulse_s: float = Field(1.0, ge=0.1, le=limits.MAX_PULSE_S, description="A pulse's length.")
    pulse_on_cancel: bool = Field(False, description="Also pulse when an alarm is withdrawn.")
    heartbeat_s: float = Field(5.0, ge=0.05, le=3600, description="Seconds between checks.")


class NetworkBoard(Switched, NetworkOutput):
    keep_open: bool = Field(
        True, description="Keep the connection. Turn off if two nodes share a one-client device."
    )


class SerialBoard(Switched):
    port: str = Field(min_length=1, description="The serial port, such as /dev/ttyUSB0.")
    baud: int = Field(9600, ge=300, le=4_000_000, description="Bits a second.")
    parity: Literal["N", "E", "O"] = Field("N", description="None, even or odd.")
    stop_bits: Literal[1, 2] = Field(1, description="Stop bits.")


class _TowerModel(NamedTuple):
    product: str
    patterns: int  # of its buzzer, by the S command


_MODELS = {
    "LA6-POE": _TowerModel("AB", 3),
    "LR5-LAN": _TowerModel("AB", 1),
    "NH-FV": _TowerModel("XX", 4),
}


class PatlitePns(NetworkBoard):
    kind: Literal["patlite-pns"] = Field("patlite-pns", description="A Patlite tower, by PNS.")
    model: Literal["LA6-POE", "LR5-LAN", "NH-FV"] | None = Field(
        None, description="The tower's model, which settles `product` and the buzzer's patterns."
    )
    product: Literal["AB", "XX"] = Field("AB", description="AB: LA6-POE, LR5-LAN. XX: NH-FV.")
    lamps: tuple[Literal["red", "amber", "green", "blue", "white"], ...] = Field(
        ("red",), description="The lamps to light. On an LA6 these are tiers 1 to 5."
    )
    flash: bool = Field(False, description="Flash the lamps.")
    buzzer: int = Field(0, ge=0, le=4, description="The buzzer's pattern; 0 leaves it alone.")

    @model_validator(mode="before")
    @classmethod
    def _product_of_model(cls, keys: object) -> object:
        if isinstance(keys, dict) and (model := _MODELS.get(str(keys.get("model")))):
            if keys.get("product", model.product) != model.product:
                cause = OutputsText.OTHER_PRODUCT(model=keys["model"], product=model.product)
                raise ValueError(cause)
            return keys | {"product": model.product}
        return keys

    @field_validator("buzzer")
    @classmethod
    def _tower_has_it(cls, pattern: int, info: ValidationInfo) -> int:
        """A tower refuses the whole command for a pattern that it lacks, lamps and all."""
        named, product = info.data.get("model"), info.data.get("product")
        models = [named] if named else [n for n, m in _MODELS.items() if m.product == product]
        most = max((_MODELS[name].patterns for name in models), default=pattern)
        if pattern <= most:
            return pattern
        if info.context == STORED:
            return 1  # which every model has
        tower = " / ".join(models)
        raise ValueError(OutputsText.NO_SUCH_PATTERN(tower=tower, pattern=pattern, most=most))

    @model_validator(mode="after")
    def _does_something(self) -> Self:
        if not (self.lamps or self.buzzer):
            raise ValueError(DevicesText.NEEDS_LAMP_OR_BUZZER())
        return self


class PatlitePhn(NetworkBoard):
    kind: Literal["patlite-phn"] = Field("patlite-phn", description="A Patlite tower, by PHN.")
    lamps: tuple[Literal["red", "amber", "green"], ...] = Field(
        ("red",), description="The lamps to light."
    )
    flash: bool = Field(False, description="Flash the lamps.")
    buzzer: int = Field(0, ge=0, le=2, description="The buzzer's pattern; 0 is silent.")

    @model_validator(mode="after")
    def _does_something(self) -> Self:
        if not (self.lamps or self.buzzer):
            raise ValueError(DevicesText.NEEDS_LAMP_OR_BUZZER())
        return self


class Coil(Switched):
    """A relay of a Modbus board."""

    unit: int = Field(1, ge=0, le=255, description="The Modbus unit (slave) number.")
    coil: int = Field(0, ge=0, le=0xFFFF, description="The coil, counting from 0.")
    board_timed: bool = Field(
        False, description="Let a Waveshare board end the pulse itself, even if the node dies."
    )

    @model_validator(mode="after")
    def _timed_pulse(self) -> Self:
        if self.board_timed and (self.mode != "pulse" or self.coil > 0xFF):
            raise ValueError(DevicesText.BOARD_TIMED_NEEDS())
        return self


class ModbusTcp(Coil, NetworkBoard):
    kind: Literal["modbus-tcp"] = Field("modbus-tcp", description="A coil, by Modbus TCP.")


class ModbusRtuOverTcp(Coil, NetworkBoard):
    kind: Literal["modbus-rtu-over-tcp"] = Field(
        "modbus-rtu-over-tcp",
        description="A coil, by RTU frames on a TCP connection, as Waveshare's boards ship.",
    )
    unit: int = Field(1, ge=1, le=247, description="The Modbus unit (slave) number.")


class ModbusRtu(Coil, SerialBoard):
    kind: Literal["modbus-rtu"] = Field("modbus-rtu", description="A coil, by Modbus RTU.")
    unit: int = Field(1, ge=1, le=247, description="The Modbus unit (slave) number.")
    timeout_s: float = Field(0.3, gt=0, le=30, description="How long one attempt may take.")


class Lcus(SerialBoard):
    kind: Literal["lcus"] = Field("lcus", description="A relay of an LCUS (CH340) USB board.")
    relay: int = Field(1, ge=1, le=32, description="The relay, counting from 1.")


class Numato(SerialBoard):
    kind: Literal["numato"] = Field("numato", description="A relay of a Numato USB board.")
    relay: int = Field(0, ge=0, le=31, description="The relay, counting from 0.")
    baud: int = Field(19200, ge=300, le=4_000_000, description="Bits a second.")


RelaySettings = ModbusTcp | ModbusRtuOverTcp | ModbusRtu | Lcus | Numato
BoardSettings = PatlitePns | PatlitePhn | RelaySettings
