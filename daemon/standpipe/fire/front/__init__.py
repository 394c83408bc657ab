"""The whole trade-off between hose distance and customers' lost supply."""

from standpipe.fire.front.method import Found, first_option, search_front
from standpipe.fire.front.search import settle

__all__ = ["Found", "first_option", "search_front", "settle"]
