"""What the OPC UA tests need on top of asyncua: certificates, and clients that check the server's."""

import datetime
import logging

from asyncua import Client, ua
from asyncua.crypto import security_policies
from asyncua.crypto.uacrypto import CertProperties
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat

logging.disable(logging.CRITICAL)
NOW = datetime.datetime.now(datetime.UTC)
DAY = datetime.timedelta(days=1)


def sign(subject, public_key, names, issuer, key, is_authority=False, expired=False):
    usage = x509.KeyUsage(True, True, True, True, False, is_authority, is_authority, False, False)
    return (
        x509.CertificateBuilder(issuer, subject, public_key, x509.random_serial_number(), NOW - 2 * DAY, NOW + (-DAY if expired else DAY))
        .add_extension(x509.BasicConstraints(is_authority, None), True)
        .add_extension(usage, True)
        .add_extension(names, False)
        .sign(key, hashes.SHA256())
    )


class Party:
    """A key with its certificate, which is self-signed unless it has an issuer."""

    def __init__(self, name, issuer=None, **options):
        self.uri = f"urn:test:{name}"
        self.key = rsa.generate_private_key(65537, 2048)
        self.name = x509.Name.from_rfc4514_string(f"CN={name}")
        names = x509.SubjectAlternativeName([x509.UniformResourceIdentifier(self.uri)])
        self.cert = sign(self.name, self.key.public_key(), names, (issuer or self).name, (issuer or self).key, **options)
        self.der = self.cert.public_bytes(Encoding.DER)
        self.pem = self.cert.public_bytes(Encoding.PEM).decode()
        self.key_pem = self.key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption()).decode()

    def grant(self, request_der):
        request = x509.load_der_x509_csr(request_der)
        assert request.is_signature_valid
        names = request.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
        return sign(request.subject, request.public_key(), names, self.name, self.key).public_bytes(Encoding.DER)

    def revoke(self, party):
        entry = x509.RevokedCertificateBuilder(party.cert.serial_number, NOW - DAY).build()
        builder = x509.CertificateRevocationListBuilder().issuer_name(self.name).last_update(NOW - DAY).next_update(NOW + DAY)
        return builder.add_revoked_certificate(entry).sign(self.key, hashes.SHA256())


async def connect(url, party, user=None, password="open-sesame", policy="Basic256Sha256", mode="SignAndEncrypt"):
    client = Client(url, timeout=30, watchdog_intervall=3600)
    if user:
        client.set_user(user)
        client.set_password(password)
    if party:
        client.application_uri = party.uri
        await client.set_security(
            getattr(security_policies, f"SecurityPolicy{policy}"),
            CertProperties(party.der, "der"),
            CertProperties(party.key_pem.encode(), "pem"),
            mode=ua.MessageSecurityMode[mode],
        )
    await client.connect()
    return client


async def outcome(awaitable):
    """`Good`, or the name of the refusal."""
    try:
        result = await awaitable
    except Exception as error:
        return type(error).__name__
    if isinstance(result, Client):
        await result.disconnect()
    return "Good"


def endpoints(url):
    return Client(url, timeout=30).connect_and_get_server_endpoints()


async def server_certificate(url):
    from asyncua.crypto.uacrypto import x509_from_der

    return x509_from_der((await endpoints(url))[0].ServerCertificate)


class Collector:
    """A subscription's handler."""

    def __init__(self):
        self.values, self.events = [], []

    def datachange_notification(self, node, value, data):
        status = data.monitored_item.Value.StatusCode
        self.values.append(value if status.is_good() else status.name)

    def event_notification(self, event):
        self.events.append(event)
