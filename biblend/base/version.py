"""The version of biblend."""

__version__ = "0.1.0"
