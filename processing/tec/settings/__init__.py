"""Every setting of a TEC run. Each step defines its own group beside its code."""

from dataclasses import dataclass

from processing.settings import group
from processing.tec.arcs.splitting import ArcSettings
from processing.tec.dcb import DcbSettings
from processing.tec.levelling import LevellingSettings
from processing.tec.links.settings import LinkSettings
from processing.tec.links.signals import requested_codes
from processing.tec.multipath import MultipathSettings
from processing.tec.slips import SlipSettings


@dataclass(frozen=True)
class TecSettings:
    links: LinkSettings = group(LinkSettings, "Links")
    arcs: ArcSettings = group(ArcSettings, "Arcs")
    slips: SlipSettings = group(SlipSettings, "Slips")
    multipath: MultipathSettings = group(MultipathSettings, "Multipath")
    levelling: LevellingSettings = group(LevellingSettings, "Levelling")
    dcb: DcbSettings = group(DcbSettings, "Receiver DCB")

    def __post_init__(self) -> None:
        requested_codes(self.links.signals)  # Refuse impossible pairs before any day starts.
