"""A certificate authority for tests."""

import datetime
import ipaddress
from dataclasses import dataclass

import grpc
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

DAY = datetime.timedelta(days=1)


@dataclass(frozen=True)
class Identity:
    """A private key and its certificate, in PEM."""

    key: bytes
    certificate: bytes


class Authority:
    def __init__(self, name="Test authority"):
        self._key = ec.generate_private_key(ec.SECP256R1())
        self._name = _subject(name)
        constraints = x509.BasicConstraints(ca=True, path_length=None)
        self.certificate = self._sign(self._name, self._key, [constraints], 0 * DAY)

    def issue(
        self,
        common_name=None,
        dns=(),
        uris=(),
        addresses=(),
        expired=False,
        key=None,
        early=False,
        more=(),
    ):
        """`more` are further extensions. One that is `early` is valid only from tomorrow."""
        names = [
            *map(x509.DNSName, dns),
            *map(x509.UniformResourceIdentifier, uris),
            *(x509.IPAddress(ipaddress.ip_address(address)) for address in addresses),
        ]
        key = key or ec.generate_private_key(ec.SECP256R1())
        extensions = [x509.SubjectAlternativeName(names), *more] if names else more
        key_pem = key.private_bytes(
            serialization.Encoding.PEM,
            serialization.PrivateFormat.PKCS8,
            serialization.NoEncryption(),
        )
        shift = 2 * DAY * (early - expired)
        return Identity(key_pem, self._sign(_subject(common_name), key, extensions, shift))

    def credentials(self, identity=None):
        """For a client that trusts this authority and shows the identity, if there is one."""
        shown = (identity.key, identity.certificate) if identity else ()
        return grpc.ssl_channel_credentials(self.certificate, *shown)

    def write_server_files(self, directory, **kind):
        """Writes a loopback server's TLS files, and returns the flags of `serve` that name them."""
        server = self.issue("admitd", dns=["localhost"], addresses=["127.0.0.1"], **kind)
        flags = []
        for name, content in (
            ("tls-cert", server.certificate),
            ("tls-key", server.key),
            ("tls-client-ca", self.certificate),
        ):
            (directory / f"{name}.pem").write_bytes(content)
            flags += [f"--{name}", str(directory / f"{name}.pem")]
        return flags

    def _sign(self, subject, key, extensions, shift):
        now = datetime.datetime.now(datetime.UTC) + shift
        builder = x509.CertificateBuilder(
            issuer_name=self._name,
            subject_name=subject,
            public_key=key.public_key(),
            serial_number=x509.random_serial_number(),
            not_valid_before=(now - DAY).replace(tzinfo=None),
            not_valid_after=(now + DAY).replace(tzinfo=None),
        )
        for extension in extensions:
            builder = builder.add_extension(extension, critical=False)
        return builder.sign(self._key, hashes.SHA256()).public_bytes(serialization.Encoding.PEM)


def _subject(common_name):
    attributes = [x509.NameAttribute(x509.NameOID.ORGANIZATION_NAME, "admitd tests")]
    if common_name:
        attributes.append(x509.NameAttribute(x509.NameOID.COMMON_NAME, common_name))
    return x509.Name(attributes)
