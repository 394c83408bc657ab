"""How the twin treats its readings."""

from standpipe.model.settings.section import Section


class TwinSettings(Section):
    pass
