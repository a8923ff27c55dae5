"""Argon2id hashes of passwords and recovery codes."""

import secrets
import unicodedata

import argon2

from harvest_desktop.errors import HarvestError
from harvest_desktop.text import tr

# No 0, 1, I, L or O: the code is copied by hand. Twenty of these hold 99 bits.
_CODE_ALPHABET = "23456789ABCDEFGHJKMNPQRSTUVWXYZ"

hasher = argon2.PasswordHasher()


def _bytes(secret: str) -> bytes:
    """Keyboards differ in how they compose an accented letter."""
    return unicodedata.normalize("NFKC", secret).encode(errors="surrogatepass")


def _cannot_hash(error: Exception) -> HarvestError:
    text = tr(
        "The password could not be checked ({cause}). Close other programs to free memory, and try again.",
        cause=str(error) or tr("out of memory"),
    )
    return HarvestError(text)


def hash_secret(secret: str) -> str:
    try:
        return hasher.hash(_bytes(secret))
    except (argon2.exceptions.HashingError, MemoryError) as error:
        raise _cannot_hash(error) from error


def matches(stored_hash: str, secret: str) -> bool:
    """A check that could not be made raises, so that it never counts as a wrong password."""
    try:
        return hasher.verify(stored_hash, _bytes(secret))
    except (argon2.exceptions.VerifyMismatchError, ValueError):
        return False
    except (argon2.exceptions.VerificationError, MemoryError) as error:
        raise _cannot_hash(error) from error


def new_recovery_code() -> str:
    return "-".join("".join(secrets.choice(_CODE_ALPHABET) for _ in range(5)) for _ in range(4))


def plain_code(code: str) -> str:
    """A recovery code without the dashes, spaces and letter case that people vary."""
    return "".join(filter(str.isalnum, code)).upper()
