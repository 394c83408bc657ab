"""PromQL about the site that is chosen at the top of a dashboard."""


def metric(name: str, *matchers: str) -> str:
    selector = ", ".join(('site="$site"', *matchers))
    return f"standpipe_{name}{{{selector}}}"


def counted(counter: str, by: str, *matchers: str) -> str:
    """How far a counter rose in each step of a graph."""
    return f"sum by ({by}) ({_rise(counter, 'total', matchers)})"


def mean_time(histogram: str, by: str = "site") -> str:
    """The mean in each step that had an observation."""
    total, count = (f"sum by ({by}) ({_rise(histogram, part, ())})" for part in ("sum", "count"))
    return f"{total} / ({count} > 0)"


def or_zero(query: str) -> str:
    """For what a healthy daemon may never count. A daemon that is away still leaves a gap."""
    return f"{query} or on () 0 * max({metric('ready')})"


def squared(series: str) -> str:
    """Without the NaN or infinity of an instrument that is silent."""
    return f"{series} ^ 2 < Inf"


def ten_worst(series: str) -> str:
    """By mean square over the whole range, or the ten would change from step to step."""
    mean_square = f"avg_over_time(({squared(series)})[$__range:$__interval] @ end())"
    return f"{series} and topk(10, {mean_square})"


def _rise(name: str, part: str, matchers: tuple[str, ...]) -> str:
    # A labelled series first appears with its first count, which increase() would not see.
    series, created = metric(f"{name}_{part}", *matchers), metric(f"{name}_created")
    is_new = f"time() - {created} < $__interval_ms / 1000"
    return f"({series} and {is_new}) or increase({series}[$__interval])"
