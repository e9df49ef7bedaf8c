"""Errors as the bridge reads them: a code, for which it knows the fix, and a message."""

import re

from bleak_retry_connector import BleakOutOfConnectionSlotsError

# BlueZ gives the common ATT errors names, and bleak before 3.0 passes only those on.
NAMED_ATT_ERRORS = {"Write not permitted": 0x03, "Error.NotSupported": 0x06, "Invalid Length": 0x0D}


class RelayError(Exception):
    """A failure that is reported to the bridge, and not logged."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(message)
        self.code = code


def connect_error(error: Exception) -> RelayError:
    """Translate a failure to connect."""
    code = "no_slot" if isinstance(error, BleakOutOfConnectionSlotsError) else "connect_failed"
    return RelayError(code, str(error) or type(error).__name__)


def transfer_error(error: Exception) -> RelayError:
    """Translate a failed read or write on a link that is still up."""
    code = att_code(error)
    return RelayError(f"att_{code}" if code else "failed", str(error) or type(error).__name__)


def att_code(error: Exception) -> int | None:
    """Find the code with which the device refused. Each Bluetooth backend has its own place for it."""
    proxy_reply = getattr(error.__cause__, "error", None)
    for code in (getattr(error, "code", None), getattr(proxy_reply, "error", None)):
        if isinstance(code, int) and 0 < code <= 0xFF:
            return int(code)
    if match := re.search(r"ATT error: 0x([0-9a-fA-F]{2})", str(error)):
        return int(match[1], 16)
    return next((code for words, code in NAMED_ATT_ERRORS.items() if words in str(error)), None)
