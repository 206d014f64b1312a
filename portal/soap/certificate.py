"""The client certificate that proves who we are to an operator, in the forms it is delivered in."""

import functools
import re
import secrets
import ssl
import tempfile
import warnings
from pathlib import Path

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.types import PrivateKeyTypes
from cryptography.hazmat.primitives.serialization import pkcs12

from portal import outbound
from portal.soap.endpoint import Endpoint

# An ASN.1 sequence whose first item is the version, 3.
_PKCS12 = re.compile(rb"\x30(?:[\x00-\x80]|\x81.|\x82..|\x83...|\x84....)\x02\x01\x03", re.DOTALL)
_PEM = b"-----BEGIN"


class Unusable(ValueError):
    """What is wrong with the files, and what to do about it, both for an administrator."""

    def __init__(self, problem: str, fix: str) -> None:
        super().__init__(problem)
        self.fix = fix


def read_certificates(content: bytes) -> list[x509.Certificate]:
    with warnings.catch_warnings(action="ignore"):
        if _PEM in content:
            return x509.load_pem_x509_certificates(content)
        return [x509.load_der_x509_certificate(content)]


def chain(endpoint: Endpoint) -> list[x509.Certificate]:
    """Our certificate, then its issuers."""
    content, name = _read(endpoint.cert_file), endpoint.operator
    if _PKCS12.match(content):
        return _open_pkcs12(name, content, endpoint.cert_password)[1]
    try:
        return read_certificates(content)
    except ValueError as error:
        problem = f"{name}_CERT_FILE ne contient pas de certificat lisible."
        raise Unusable(problem, "Indiquez un fichier PEM, DER ou PKCS#12 (.p12, .pfx).") from error


def private_key(endpoint: Endpoint) -> PrivateKeyTypes:
    name, file = endpoint.operator, key_file(endpoint)
    content, password = _read(file), endpoint.cert_password.encode()
    if _PKCS12.match(content):
        return _open_pkcs12(name, content, endpoint.cert_password)[0]
    is_pem = _PEM in content
    load = serialization.load_pem_private_key if is_pem else serialization.load_der_private_key
    try:
        return load(content, None)
    except TypeError:
        if not password:
            problem = "La clé privée est protégée par un mot de passe."
            raise Unusable(problem, f"Donnez-le dans {name}_CERT_PASSWORD.") from None
    except (ValueError, UnsupportedAlgorithm) as error:
        problem = f"{file} ne contient pas de clé privée lisible."
        raise Unusable(problem, f"Indiquez-la dans {name}_KEY_FILE.") from error
    try:
        return load(content, password)
    except (ValueError, UnsupportedAlgorithm) as error:
        problem = f"{name}_CERT_PASSWORD n’ouvre pas la clé privée."
        raise Unusable(problem, "Vérifiez ce mot de passe.") from error


def key_file(endpoint: Endpoint) -> str:
    """A PKCS#12 file brings its own key."""
    is_bundle = _PKCS12.match(_read(endpoint.cert_file))
    return endpoint.cert_file if is_bundle else endpoint.key_file or endpoint.cert_file


def mismatch(endpoint: Endpoint) -> Unusable:
    fix = f"Indiquez dans {endpoint.operator}_KEY_FILE la clé qui a servi à demander ce certificat."
    return Unusable("La clé ne correspond pas au premier certificat du fichier.", fix)


def tls_context(endpoint: Endpoint) -> ssl.SSLContext:
    """Made again when a file changes, so that a renewed certificate needs no restart."""
    authorities = (endpoint.ca_file,) if endpoint.ca_file else tuple(outbound.authority_files())
    versions = outbound.versions([endpoint.cert_file, endpoint.key_file, *authorities])
    return _tls_context(endpoint, authorities, (versions, endpoint.cert_password))


@functools.lru_cache(maxsize=8)
def _tls_context(endpoint: Endpoint, authorities: tuple[str, ...], _key: object) -> ssl.SSLContext:
    certificates, key = chain(endpoint), private_key(endpoint)
    if key.public_key() != certificates[0].public_key():
        raise mismatch(endpoint)
    context = outbound.new_tls_context(authorities)
    # Python loads a key from a file only. This one is encrypted under a password that never
    # leaves memory, so that even a crash at this instant leaves nothing readable.
    password = secrets.token_hex(32).encode()
    locked = key.private_bytes(
        serialization.Encoding.PEM,
        serialization.PrivateFormat.PKCS8,
        serialization.BestAvailableEncryption(password),
    )
    with tempfile.NamedTemporaryFile() as file:
        file.writelines(each.public_bytes(serialization.Encoding.PEM) for each in certificates)
        file.write(locked)
        file.flush()
        context.load_cert_chain(file.name, password=password)
    return context


def _read(file: str) -> bytes:
    try:
        return Path(file).read_bytes()
    except OSError as error:
        raise Unusable(f"{file} est introuvable ou illisible.", "Vérifiez le chemin.") from error


@functools.lru_cache(maxsize=4)
def _open_pkcs12(
    name: str, content: bytes, password: str
) -> tuple[PrivateKeyTypes, list[x509.Certificate]]:
    """Cached: deriving its key is slow by design, and the home page shows the expiry date."""
    try:
        # Windows and Java write BER, which cryptography reads with a warning.
        with warnings.catch_warnings(action="ignore"):
            key, ours, others = pkcs12.load_key_and_certificates(content, password.encode() or None)
    except (ValueError, UnsupportedAlgorithm) as error:
        if password:
            problem = f"{name}_CERT_PASSWORD n’ouvre pas le fichier PKCS#12 de {name}_CERT_FILE."
            raise Unusable(problem, "Vérifiez ce mot de passe, puis le fichier.") from error
        problem = f"Le fichier PKCS#12 de {name}_CERT_FILE est protégé par un mot de passe."
        raise Unusable(problem, f"Donnez-le dans {name}_CERT_PASSWORD.") from error
    if key is None or ours is None:
        problem = f"Il manque la clé privée ou son certificat dans {name}_CERT_FILE."
        raise Unusable(problem, "Exportez-le à nouveau, avec sa clé privée.")
    return key, _in_order(ours, others)


def _in_order(ours: x509.Certificate, others: list[x509.Certificate]) -> list[x509.Certificate]:
    """A PKCS#12 file lists authorities in any order; TLS wants each after the one it signed."""
    ordered, by_subject = [ours], {each.subject: each for each in others if each != ours}
    while issuer := by_subject.pop(ordered[-1].issuer, None):
        ordered.append(issuer)
    return ordered
