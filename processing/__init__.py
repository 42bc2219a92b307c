"""The science of tecweb: a plain library that knows nothing of the web application."""

__version__ = "1.2.0"
