"""What may be lent: only displays, and of those only the services that a display needs."""

from homeassistant.components.bluetooth import BluetoothServiceInfoBleak


def short_uuid(number: int) -> str:
    """Return the full form of a 16-bit UUID."""
    return f"0000{number:04x}-0000-1000-8000-00805f9b34fb"


PANEL_PREFIXES = ("IDM-", "LED_BLE_")
PANEL_COMPANY = 0x5254
# How the manufacturer data of an iDotMatrix and of an iPixel panel begin.
PANEL_KINDS = (b"\x00\x70", b"\x00\x72")
BADGE_NAMES = ("LSLED", "LED Badge Magic", "VBLAB")
BADGE_SERVICE = short_uuid(0xFEE0)

SERVICES = {
    short_uuid(0x00FA),  # Both families of panel.
    short_uuid(0xFEE9),  # Some iDotMatrix panels have this in its place.
    short_uuid(0xAE00),  # Firmware updates of iDotMatrix panels.
    BADGE_SERVICE,
    short_uuid(0xF055),  # The badges' open firmware.
    short_uuid(0x180A),  # Device information.
    short_uuid(0x180F),  # Battery.
}


def is_display(info: BluetoothServiceInfoBleak) -> bool:
    """Tell whether an advertisement is from a display that pixelbridge drives."""
    name = info.name.strip()
    if name.startswith(PANEL_PREFIXES) or name in BADGE_NAMES:
        return True
    if info.manufacturer_data.get(PANEL_COMPANY, b"").startswith(PANEL_KINDS):
        return True
    # A badge can be renamed. Fitness bands share its service, but add manufacturer data.
    return BADGE_SERVICE in info.service_uuids and not info.manufacturer_data
