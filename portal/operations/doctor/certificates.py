"""A client certificate's key, chain and dates. Reads files only: it calls nobody."""

import datetime as dt
import itertools
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from cryptography import x509
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.x509.oid import ExtendedKeyUsageOID

from portal import outbound
from portal.operations.doctor.findings import Finding, error, ok, warning
from portal.soap import certificate as client_certificate
from portal.soap.endpoint import Endpoint

# Renewing a certificate with an operator takes weeks.
RENEWAL_NOTICE = dt.timedelta(days=60)


def load(file: Path) -> list[x509.Certificate]:
    return client_certificate.read_certificates(file.read_bytes())


def forbidden(endpoint: Endpoint) -> Iterator[Finding]:
    """Files copied by root are often closed to the portal's own account."""
    for file in filter(None, [endpoint.cert_file, endpoint.key_file, endpoint.ca_file]):
        try:
            Path(file).read_bytes()
        except PermissionError:
            fix = "Donnez-lui ce fichier (`chown`), et l’accès aux dossiers qui y mènent."
            yield error(f"Le compte du portail n’a pas le droit de lire {file}.", fix)
        except OSError:
            continue


def check(endpoint: Endpoint, now: dt.datetime) -> Iterator[Finding]:
    name = endpoint.operator
    authorities = []
    for file in outbound.authority_files():
        with suppress(OSError, ValueError):
            authorities += load(Path(file))
    if endpoint.ca_file:
        try:
            authorities += load(Path(endpoint.ca_file))
        except (OSError, ValueError):
            fix = "Indiquez un fichier PEM ou DER."
            yield error(f"{name}_CA_FILE ne contient pas de certificat lisible.", fix)
    try:
        chain = client_certificate.chain(endpoint)
    except client_certificate.Unusable as problem:
        yield error(str(problem), problem.fix)
        return
    yield from _key(endpoint, chain[0])
    yield from _usage(chain[0])
    yield _chain(name, chain, authorities)
    yield _dates(name, chain, now)


def _key(endpoint: Endpoint, certificate: x509.Certificate) -> Iterator[Finding]:
    try:
        if client_certificate.private_key(endpoint).public_key() != certificate.public_key():
            raise client_certificate.mismatch(endpoint)
    except client_certificate.Unusable as problem:
        yield error(str(problem), problem.fix)
        return
    yield ok("La clé correspond au certificat.")
    file = Path(client_certificate.key_file(endpoint))
    if file.stat().st_mode & 0o004:
        yield warning("La clé privée est lisible par tous les comptes.", f"chmod o-r {file}")


def _usage(certificate: x509.Certificate) -> Iterator[Finding]:
    allowed = {ExtendedKeyUsageOID.CLIENT_AUTH, ExtendedKeyUsageOID.ANY_EXTENDED_KEY_USAGE}
    for extension in certificate.extensions:
        if isinstance(extension.value, x509.ExtendedKeyUsage) and not allowed & {*extension.value}:
            fix = "Demandez à votre autorité un certificat qui porte l’usage clientAuth."
            yield error("Ce certificat n’est pas fait pour authentifier un client.", fix)


def _chain(name: str, chain: list[x509.Certificate], known: list[x509.Certificate]) -> Finding:
    fix = f"Mettez dans {name}_CERT_FILE votre certificat, puis chaque intermédiaire dans l’ordre."
    for certificate, issuer in itertools.pairwise(chain):
        if not _is_issued_by(certificate, issuer):
            broken = f"« {_subject(certificate)} » n’est pas signé par « {_subject(issuer)} »."
            return error(f"La chaîne est rompue : {broken}", fix)
    last = chain[-1]
    if _is_issued_by(chain[0], chain[0]):
        fix = f"Demandez un certificat à une autorité reconnue par {name}."
        return warning("Le certificat est autosigné.", fix)
    for authority in [*known, last]:
        if _is_issued_by(last, authority):
            return ok(f"La chaîne remonte à « {_subject(authority)} ».")
    missing = last.issuer.rfc4514_string()
    return warning(f"La chaîne est incomplète : il manque l’autorité « {missing} ».", fix)


def _dates(name: str, chain: list[x509.Certificate], now: dt.datetime) -> Finding:
    for certificate in chain:
        if (starts := certificate.not_valid_before_utc) > now:
            text = f"« {_subject(certificate)} » ne sera valide que le {starts:%d/%m/%Y}."
            return error(text, "Gardez l’ancien certificat d’ici là, ou corrigez l’horloge.")
    first_to_end = min(chain, key=lambda certificate: certificate.not_valid_after_utc)
    subject, ends = _subject(first_to_end), first_to_end.not_valid_after_utc
    fix = f"Renouvelez-le et déclarez le nouveau à {name} : comptez plusieurs semaines."
    if ends < now:
        return error(f"« {subject} » a expiré le {ends:%d/%m/%Y}.", fix)
    if ends < now + RENEWAL_NOTICE:
        return warning(f"« {subject} » expire le {ends:%d/%m/%Y}.", fix)
    return ok(f"Le certificat est valide jusqu’au {ends:%d/%m/%Y}.")


def _is_issued_by(certificate: x509.Certificate, issuer: x509.Certificate) -> bool:
    try:
        certificate.verify_directly_issued_by(issuer)
    except (ValueError, TypeError, InvalidSignature, UnsupportedAlgorithm):
        return False
    return True


def _subject(certificate: x509.Certificate) -> str:
    return certificate.subject.rfc4514_string()
