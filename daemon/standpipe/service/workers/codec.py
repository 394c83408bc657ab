"""Values as bytes between the daemon and one worker."""

import io
import pickle
import struct
from typing import Any

from standpipe.model.site import Site

HEADER = struct.Struct("!Q")
_SITES_KEPT = 3


class Codec:
    """One end of a conversation. A site, which is large, crosses once and is a number after that.

    Both ends number sites alike because each sees every message, in the same order.
    """

    def __init__(self) -> None:
        self._sites: dict[int, Site] = {}

    def dumps(self, value: object) -> bytes:
        """A header that gives the length, then the value."""
        buffer, known = io.BytesIO(), dict(self._sites)
        pickler = pickle.Pickler(buffer, pickle.HIGHEST_PROTOCOL)
        pickler.dispatch_table = {Site: self._reduce_site}
        try:
            pickler.dump(value)
        except Exception:
            self._sites = known  # the other end will never see this message
            raise
        return HEADER.pack(buffer.tell()) + buffer.getvalue()

    def loads(self, body: bytes) -> Any:
        recall = self._recall_site

        class Unpickler(pickle.Unpickler):
            def find_class(self, module: str, name: str) -> Any:
                is_site = (module, name) == (__name__, _site_reference.__name__)
                return recall if is_site else super().find_class(module, name)

        return Unpickler(io.BytesIO(body)).load()

    def _reduce_site(self, site: Site) -> Any:
        for number, known in self._sites.items():
            if known is site:
                return _site_reference, (number, None)
        number = max(self._sites, default=0) + 1
        self._remember(number, site)
        return _site_reference, (number, pickle.dumps(site, pickle.HIGHEST_PROTOCOL))

    def _recall_site(self, number: int, whole: bytes | None) -> Site:
        if whole is not None:
            self._remember(number, pickle.loads(whole))
        return self._sites[number]

    def _remember(self, number: int, site: Site) -> None:
        self._sites[number] = site
        self._sites.pop(number - _SITES_KEPT, None)


def _site_reference(number: int, whole: bytes | None) -> Site:
    raise pickle.UnpicklingError("only a Codec can follow a reference to a site")
