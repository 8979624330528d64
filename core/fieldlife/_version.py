"""The version of the library and the service. The build reads it from here."""

__version__ = "0.3.0"
