"""Phone numbers and e-mail addresses, stored one way however they were typed."""

import re

from django.core.exceptions import ValidationError
from django.core.validators import validate_email

from portal import identifiers
from portal.ui.french import quoted

MAX_EMAIL = 254


def chiffres(typed: str) -> str:
    """A whole or unfinished number without its separators, and with 0 for +33."""
    number = re.sub(r"[()/]", "", identifiers.compact(typed[:60]))
    return re.sub(r"^0?0?\+?33(?=\d{9,10}$)0?|^(\+|00)330?", "0", number)


def telephone(typed: str) -> str:
    """Ten digits for France, + and the country's code for abroad. Empty if it is neither."""
    number = re.sub(r"^00", "+", chiffres(typed))
    if re.fullmatch(r"[1-9][0-9]{8}", number):
        return f"0{number}"  # A spreadsheet dropped the zero.
    return number if re.fullmatch(r"0[1-9][0-9]{8}|\+[1-9][0-9]{6,14}", number) else ""


def email(typed: str) -> str:
    """In lower case. Empty if it is no address."""
    address = typed.strip().lower().removeprefix("mailto:")
    try:
        validate_email(address)
    except ValidationError:
        return ""
    return address if len(address) <= MAX_EMAIL else ""


def exiger_telephone(typed: str) -> str:
    if typed.strip() and not telephone(typed):
        message = (
            f"{quoted(typed)} n’est pas un numéro de téléphone : "
            "écrivez ses 10 chiffres, ou + et l’indicatif du pays."
        )
        raise ValidationError(message, code="invalid")
    return telephone(typed)


def exiger_email(typed: str) -> str:
    if typed.strip() and not email(typed):
        raise ValidationError(f"{quoted(typed)} n’est pas une adresse e-mail.", code="invalid")
    return email(typed)


def par_deux(number: str) -> str:
    """A stored number as it is read aloud: 06 39 98 00 00."""
    return " ".join(re.findall("..", number)) if number.startswith("0") else number
