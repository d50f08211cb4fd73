"""Reads and verifies the installation data that a certified installer has signed."""

import base64
import json

import jwt

from admitd.sas.messages import Identity, Installation, Signature, SignedData
from admitd.sas.protocol import invalid
from admitd.sas.tables import Tables


def signed_installation(
    signature: Signature, radio: Identity, tables: Tables
) -> tuple[Installation, bool]:
    """The installation data of a signed block, and whether an installer vouches for it.

    Without a table of installers any block is taken on trust. With one, a block with an empty
    cpiId, as some radios send, counts as unsigned, and any other must verify.
    """
    signed = SignedData.read(_payload(signature))
    if (signed.fcc_id, signed.cbsd_serial_number) != (radio.fcc_id, radio.cbsd_serial_number):
        raise invalid("encodedCpiSignedData", "is for another fccId or cbsdSerialNumber")
    cpi_id = signed.professional_installer_data.cpi_id
    if tables.installers is None or not cpi_id:
        return signed.installation_param, tables.installers is None
    if (installer := tables.row("installers", cpi_id)) is None:
        raise invalid("cpiId", "is not a known installer")
    parts = (
        signature.protected_header,
        signature.encoded_cpi_signed_data,
        signature.digital_signature,
    )
    try:
        jwt.PyJWS().decode(".".join(parts), installer.cpi_public_key, ["RS256", "ES256"])
    except (jwt.PyJWTError, ValueError, TypeError, RecursionError):
        raise invalid("digitalSignature", "is not that installer's, by RS256 or ES256") from None
    return signed.installation_param, True


def _payload(signature: Signature) -> object:
    try:
        return json.loads(base64.urlsafe_b64decode(signature.encoded_cpi_signed_data + "=="))
    except (ValueError, RecursionError):
        raise invalid("encodedCpiSignedData", "is not JSON in base64") from None
