"""Until the catalog calls the method itself."""

from processing.formats.source import Source

nothing_usable = Source.nothing_usable
