"""The objects that radios send, with each field's type and range. Unknown fields are ignored."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    AliasChoices,
    BaseModel,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)
from pydantic.alias_generators import to_camel
from pydantic_core import ErrorDetails

from admitd.sas.protocol import Code, Json, ObjectError

_MOST_ERRORS_TOLD = 10
_MICRODEGREES_FROM = 1000


def _at_most_bytes(most: int) -> AfterValidator:
    def check(text: str) -> str:
        if len(text.encode()) > most:
            raise ValueError(f"must be at most {most} bytes")
        return text

    return AfterValidator(check)


Id = Annotated[str, Field(min_length=1), _at_most_bytes(256)]
FccId = Annotated[str, Field(min_length=1, max_length=19)]
Serial = Annotated[str, Field(min_length=1), _at_most_bytes(64)]
EirpDbmPer10Mhz = Annotated[float, Field(ge=-127, le=47)]
Measurement = Literal[
    "RECEIVED_POWER_WITHOUT_GRANT",
    "RECEIVED_POWER_WITH_GRANT",
    # The names of the protocol's drafts, and of its second release.
    "EUTRA_CARRIER_RSSI_NON_TX",
    "EUTRA_CARRIER_RSSI_ALWAYS",
    "INDOOR_LOSS_USING_GNSS",
]


class Message(BaseModel):
    """A JSON object whose fields are named in camel case. A null counts as left out."""

    model_config = ConfigDict(
        alias_generator=to_camel, strict=True, allow_inf_nan=False, frozen=True
    )

    @model_validator(mode="before")
    @classmethod
    def _without_nulls(cls, fields: Any) -> Any:
        if not isinstance(fields, dict):
            raise ValueError("must be an object")
        return cls._mended({name: value for name, value in fields.items() if value is not None})

    @classmethod
    def _mended(cls, fields: Json) -> Json:
        """The fields with the harmless mistakes of real radios put right."""
        return fields

    @classmethod
    def read(cls, fields: Any) -> Self:
        """Raises ObjectError, which names the missing fields or else the invalid ones."""
        try:
            return cls.model_validate(fields)
        except ValidationError as failure:
            errors = failure.errors()
        missing = [error for error in errors if error["type"] == "missing"]
        told = (missing or errors)[:_MOST_ERRORS_TOLD]
        names = [[part for part in error["loc"] if isinstance(part, str)] for error in told]
        raise ObjectError(
            Code.MISSING_PARAM if missing else Code.INVALID_VALUE,
            "; ".join(map(_describe, told)),
            list(dict.fromkeys(path[-1] for path in names if path)),
        )


def _describe(error: ErrorDetails) -> str:
    """For example `inquiredSpectrum[0].lowFrequency is missing`."""
    path = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in error["loc"])
    complaint = {"missing": "is missing", "extra_forbidden": "is unknown"}.get(error["type"])
    complaint = complaint or error["msg"].removeprefix("Value error, ").removeprefix("Input ")
    return f"{path[1:] or 'this'} {complaint.removeprefix('String ').removeprefix('List ')}"


class Installation(Message):
    """An installationParam: where a radio stands, and its antenna."""

    latitude: Annotated[float, Field(ge=-90, le=90)] | None = None
    longitude: Annotated[float, Field(ge=-180, le=180)] | None = None
    height: Annotated[float, Field(ge=-1e4, le=1e5)] | None = None
    height_type: Literal["AGL", "AMSL"] | None = None
    horizontal_accuracy: Annotated[float, Field(ge=0, le=1e5)] | None = None
    indoor_deployment: bool | None = None
    antenna_gain: Annotated[float, Field(ge=-127, le=128)] | None = None
    antenna_azimuth: Annotated[float, Field(ge=0, lt=360)] | None = None
    antenna_downtilt: Annotated[float, Field(ge=-90, le=90)] | None = None
    antenna_beamwidth: Annotated[float, Field(ge=0, le=360)] | None = None
    eirp_capability: EirpDbmPer10Mhz | None = None

    @classmethod
    def _mended(cls, fields: Json) -> Json:
        position = "latitude", "longitude"
        numbers = {n: fields[n] for n in position if type(fields.get(n)) in (int, float)}
        if len(numbers) < len(position):
            return fields
        if not any(numbers.values()):  # A radio without a satellite fix says 0, 0.
            return {name: value for name, value in fields.items() if name not in position}
        if all(_MICRODEGREES_FROM < abs(n) <= 180e6 and n % 1 == 0 for n in numbers.values()):
            return fields | {name: value / 1e6 for name, value in numbers.items()}
        return fields


class AirInterface(Message):
    radio_technology: str | None = Field(
        default=None, validation_alias=AliasChoices("radioTechnology", "radio_technology")
    )


class Group(Message):
    group_type: Literal["INTERFERENCE_COORDINATION"]
    group_id: Id


class Identity(Message):
    """What tells one radio from all others."""

    fcc_id: FccId
    cbsd_serial_number: Serial


class Applicant(Identity):
    """The fields without which no registration is looked at."""

    user_id: Id


class Description(Identity):
    """What is known of a radio, from its registration or preloaded by the operator."""

    cbsd_category: Literal["A", "B"] | None = None
    air_interface: AirInterface = AirInterface()
    meas_capability: list[Measurement] = Field(default_factory=list)
    installation_param: Installation = Installation()
    grouping_param: list[Group] = Field(default_factory=list)


class Signature(Message):
    """A cpiSignatureData: the three parts of a JSON Web Signature by an installer."""

    protected_header: str
    encoded_cpi_signed_data: str
    digital_signature: str


class Registration(Description):
    cpi_signature_data: Signature | None = None


class Installer(Message):
    cpi_id: str


class SignedData(Identity):
    """What an installer signs."""

    installation_param: Installation
    professional_installer_data: Installer


class AboutRadio(Message):
    cbsd_id: Id


class AboutGrant(Message):
    grant_id: Id


class Frequencies(Message):
    low_frequency: float
    high_frequency: float


class Inquiry(Message):
    inquired_spectrum: list[Frequencies]


class Operation(Message):
    max_eirp: float
    operation_frequency_range: Frequencies


class GrantRequest(Message):
    operation_param: Operation


class Heartbeat(AboutGrant):
    operation_state: Literal["GRANTED", "AUTHORIZED"]
    grant_renew: bool = False
