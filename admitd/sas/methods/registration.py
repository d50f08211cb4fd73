"""Registration: completes a radio's description from the operator's tables, and records it."""

import hashlib
import time

from pydantic.alias_generators import to_camel

from admitd.sas.callers import Caller
from admitd.sas.gateway import Gateway, check_not_blacklisted
from admitd.sas.messages import Applicant, Description, Installation, Registration
from admitd.sas.methods.signatures import signed_installation
from admitd.sas.protocol import Code, Exchange, Json, ObjectError, invalid, passing
from admitd.sas.registry import Radio
from admitd.sas.tables import Tables

_CATEGORY_EIRP_DBM_PER_10_MHZ = {"A": 30.0, "B": 47.0}
_NEEDED = "latitude", "longitude", "height", "height_type", "indoor_deployment", "antenna_gain"
_NEEDED_IN_CATEGORY_B = "antenna_azimuth", "antenna_downtilt", "antenna_beamwidth"


async def register(gateway: Gateway, caller: Caller, exchanges: list[Exchange]) -> None:
    """A radio that registers again keeps its cbsdId and loses its grants."""
    tables = gateway.tables.current()

    def record(exchange: Exchange) -> int:
        radio = _radio(exchange.request, caller, tables)
        earlier = gateway.registry.radio(radio.cbsd_id)
        if earlier and earlier.certified_name not in ("", caller.certified_name):
            raise invalid("cbsdSerialNumber", "is registered to another certificate")
        grant_count = gateway.remove(radio.cbsd_id)
        gateway.registry.put(radio)
        exchange.succeed(cbsdId=radio.cbsd_id)
        return grant_count

    with gateway.registry.transaction():
        recorded = passing(exchanges, record)
    if any(grant_count for _, grant_count in recorded):
        await gateway.release_due()


def _radio(request: object, caller: Caller, tables: Tables) -> Radio:
    """The radio that a request describes. Raises ObjectError if it may not register."""
    applicant = Applicant.read(request)
    fcc_id, serial = applicant.fcc_id, applicant.cbsd_serial_number
    check_not_blacklisted(tables, fcc_id, serial)
    asked = Registration.read(request)
    _check_standing(applicant, caller, tables)
    preloaded: Description = tables.row("preloaded", fcc_id, serial) or Description.read(
        {"fccId": fcc_id, "cbsdSerialNumber": serial}
    )
    category = asked.cbsd_category or preloaded.cbsd_category
    site = _installation(asked, preloaded, category, tables)
    max_eirp = _max_eirp_dbm_per_10_mhz(site, category, fcc_id, tables)
    technology = asked.air_interface.radio_technology or preloaded.air_interface.radio_technology
    _check_complete(site | {"cbsd_category": category, "radio_technology": technology})
    groups = asked.grouping_param or preloaded.grouping_param
    return Radio(
        cbsd_id=f"{fcc_id}/{hashlib.sha1(serial.encode(), usedforsecurity=False).hexdigest()}",
        fcc_id=fcc_id,
        serial=serial,
        user_id=applicant.user_id,
        certificate=caller.certificate,
        certified_name=caller.certified_name,
        registered_ns=time.time_ns(),
        latitude_deg=site["latitude"],
        longitude_deg=site["longitude"],
        height_m=site["height"],
        above_ground=site["height_type"] == "AGL",
        accuracy_m=site.get("horizontal_accuracy", 0),
        indoors=site["indoor_deployment"],
        azimuth_deg=site.get("antenna_azimuth"),
        beamwidth_deg=site.get("antenna_beamwidth"),
        max_eirp_dbm_per_10_mhz=max_eirp,
        group_id=groups[0].group_id if groups else None,
    )


def _check_standing(applicant: Applicant, caller: Caller, tables: Tables) -> None:
    if not caller.may_register(applicant.fcc_id, applicant.cbsd_serial_number):
        message = "the certificate is neither this radio's nor a domain proxy's"
        raise ObjectError(Code.CERT_ERROR, message)
    if tables.fcc_ids is not None and not tables.row("fcc_ids", applicant.fcc_id):
        raise invalid("fccId", "is not known")
    if tables.users is not None and not tables.row("users", applicant.user_id):
        raise invalid("userId", "is not known")


def _installation(
    asked: Registration, preloaded: Description, category: str | None, tables: Tables
) -> Json:
    """The installation's fields: those signed, else those sent unsigned, else those preloaded."""
    unsigned = _given(asked.installation_param)
    signed: Json = {}
    if asked.cpi_signature_data:
        installation, is_vouched_for = signed_installation(asked.cpi_signature_data, asked, tables)
        (signed if is_vouched_for else unsigned).update(_given(installation))
    if category == "B":
        if unsigned.keys() & {"latitude", "longitude"}:
            complaint = "of category B must be signed by an installer, or else preloaded"
            raise invalid("installationParam", complaint)
        unsigned = {name: unsigned[name] for name in unsigned.keys() & {"eirp_capability"}}
    site = _given(preloaded.installation_param) | unsigned | signed
    if category == "B" and site.get("indoor_deployment"):
        raise invalid("indoorDeployment", "must be false in category B")
    return site


def _given(installation: Installation) -> Json:
    return installation.model_dump(exclude_none=True)


def _max_eirp_dbm_per_10_mhz(
    site: Json, category: str | None, fcc_id: str, tables: Tables
) -> float:
    """The radio's stated capability, which is by default all that its category and FCC id allow."""
    most = _CATEGORY_EIRP_DBM_PER_10_MHZ[category or "B"]
    if known := tables.row("fcc_ids", fcc_id):
        most = min(most, known.fcc_max_eirp)
    if (capability := site.get("eirp_capability", most)) > most:
        raise invalid("eirpCapability", f"must be at most {most:g} dBm/10 MHz for this radio")
    return float(capability)


def _check_complete(fields: Json) -> None:
    """Some radios send no measCapability. No measurement is ever asked for, so none is needed."""
    needed = ["cbsd_category", "radio_technology", *_NEEDED]
    if fields["cbsd_category"] == "B":
        needed += _NEEDED_IN_CATEGORY_B
    if lacking := [to_camel(name) for name in needed if fields.get(name) is None]:
        message = f"neither sent nor preloaded: {', '.join(lacking)}"
        raise ObjectError(Code.REG_PENDING, message, lacking)
