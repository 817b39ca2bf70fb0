"""The public name of a cell's settings. They are defined in `scheduler.model.settings`."""

from scheduler.model.settings import DEFAULTS, METHODS, SCHEMES, SETTING_NAMES, Settings

__all__ = ["DEFAULTS", "METHODS", "SCHEMES", "SETTING_NAMES", "Settings"]
