"""Settings of the packet store."""

from pydantic import Field

from quicklook.settings import Duration, Section


class StoreSettings(Section):
    """What the packet store keeps."""

    keep: Duration = 90 * 86400.0
    """Packets this far behind the newest data are deleted, once they are folded into the prior."""
    keep_refused: int = Field(1000, ge=0)
    """How many refused packets stay, each with its cause and its first 64 KiB."""
