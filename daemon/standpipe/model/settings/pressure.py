"""The limits of routine pressure control."""

from standpipe.model.settings.section import Section


class PressureSettings(Section):
    pass
