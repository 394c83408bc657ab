"""How prices are read, and the prices to use when no tariff has come."""

from standpipe.model.settings.section import Section


class TariffSettings(Section):
    pass
